"""How `gateway sync` asks a running hub to sync now: a file, which the hub removes when done."""

import time
from contextlib import suppress
from enum import StrEnum
from pathlib import Path

from nightstand_gateway.durable import write_whole
from nightstand_gateway.errors import NightstandError
from nightstand_gateway.status import HubStatus, read_status

_FILE_NAME = "sync-request"
_PATIENCE_S = 600


class Wish(StrEnum):
    SYNC = "sync"
    RETRY_REFUSED = "retry-refused"


def ask(data: Path, wish: Wish) -> HubStatus | None:
    """The hub's status once it has tried, or None if the folder fell free first."""
    deadline = time.monotonic() + _PATIENCE_S
    try:
        write_whole(data / _FILE_NAME, wish, flush=False)
        while (data / _FILE_NAME).exists():
            if not read_status(data).running:
                return None
            if time.monotonic() > deadline:
                raise NightstandError(
                    f"The hub in {data} is still busy. Follow it with `nightstand gateway status`."
                )
            time.sleep(0.2)
    except OSError as error:
        raise NightstandError(f"{data}: {error.strerror}. Run as the hub's user.") from error
    finally:
        withdraw(data)
    return read_status(data)


def pending(data: Path) -> Wish | None:
    try:
        return Wish((data / _FILE_NAME).read_text())
    except (OSError, ValueError):
        return None


def withdraw(data: Path) -> None:
    with suppress(OSError):
        (data / _FILE_NAME).unlink()
