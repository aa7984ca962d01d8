"""A simulated dongle on a pseudo-terminal. Unplugging closes it, and plugging makes another."""

import os
import select
import threading
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nightstand_gateway.errors import NightstandError

_GLANCE_S = 0.1


class _Terminal:
    def __init__(self, link: Path) -> None:
        if os.path.lexists(link) and not _is_terminal_link(link):
            raise NightstandError(f"{link} exists already. Choose another path for the link.")
        self._link = link
        # The far end stays open here too, or the terminal would hang up between clients.
        self.near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self.near, False)
        self._name = os.ttyname(self._far)
        try:
            link.parent.mkdir(parents=True, exist_ok=True)
            link.unlink(missing_ok=True)
            link.symlink_to(self._name)
        except OSError as error:
            self.close()
            raise NightstandError(
                f"Cannot make the link {link}: {error.strerror}. Choose a folder you can write to."
            ) from error

    def close(self) -> None:
        with suppress(OSError):
            if os.readlink(self._link) == self._name:
                self._link.unlink()
        os.close(self.near)
        os.close(self._far)


def _is_terminal_link(link: Path) -> bool:
    """One that a killed simulator left behind may be replaced."""
    return link.is_symlink() and os.readlink(link).startswith(("/dev/pts/", "/dev/ttys"))


@contextmanager
def serve(
    link: Path, exchange: Callable[[bytes], bytes], plugging: Callable[[], int]
) -> Iterator[None]:
    """Each read of the terminal is taken as one USB packet."""
    stop = threading.Event()

    def run(terminal: _Terminal | None, plugged: int) -> None:
        while not stop.is_set():
            if (now_plugged := plugging()) != plugged:
                if terminal:
                    terminal.close()
                terminal, plugged = _Terminal(link) if now_plugged else None, now_plugged
            if terminal is None:
                stop.wait(_GLANCE_S)
            elif select.select([terminal.near], [], [], _GLANCE_S)[0]:
                # Unplugged meanwhile, or the client reads nothing: the reply is lost.
                with suppress(OSError):
                    os.write(terminal.near, exchange(os.read(terminal.near, 4096)))
        if terminal:
            terminal.close()

    plugged = plugging()
    first = _Terminal(link) if plugged else None
    thread = threading.Thread(target=run, args=(first, plugged), name="chronos-sim", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
