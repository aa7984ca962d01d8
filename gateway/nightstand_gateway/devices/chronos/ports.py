"""Finding Chronos dongles by USB id, and opening one exclusively."""

import errno
import fcntl
import os
import select
import termios
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from nightstand_gateway.devices.interface import Condition, Status
from nightstand_gateway.errors import NightstandError

USB_IDS = {(0x0451, 0x16A6): "black", (0x2047, 0x0340): "white"}
AUTO = "auto"

_BY_SOCKET = Path("/dev/serial/by-path")

ListPorts = Callable[[], Iterable[ListPortInfo]]


class Port(Protocol):
    """Every method but `close` raises OSError once the dongle has gone."""

    def write(self, data: bytes, /) -> None: ...

    def read(self, size: int, timeout_s: float, /) -> bytes:
        """Fewer bytes than asked for if the time runs out."""

    def discard_input(self) -> None: ...

    def close(self) -> None: ...


class SerialPort:
    """Set up by pyserial, then read and written directly, which saves two thirds of the calls."""

    def __init__(self, path: str) -> None:
        try:
            self._serial = serial.Serial(path, 115200, exclusive=True)
        except termios.error as error:
            raise OSError(*error.args) from error
        self._fd = self._serial.fileno()
        self._readable = select.poll()
        self._readable.register(self._fd, select.POLLIN)
        # pyserial's lock stops only those who ask. A pseudo-terminal would keep this flag after
        # a kill, and shut out the next hub.
        if not os.path.realpath(path).startswith(("/dev/pts/", "/dev/ttys")):
            with suppress(OSError):
                fcntl.ioctl(self._fd, termios.TIOCEXCL)

    def write(self, data: bytes, /) -> None:
        os.write(self._fd, data)

    def read(self, size: int, timeout_s: float, /) -> bytes:
        data = self._waiting(size)
        if len(data) == size:
            return data
        deadline = time.monotonic() + timeout_s
        while len(data) < size and self._readable.poll(1000 * max(deadline - time.monotonic(), 0)):
            if not (more := self._waiting(size - len(data))):
                raise OSError(errno.EIO, "the port has hung up")
            data += more
        return data

    def discard_input(self) -> None:
        self._waiting(4096)

    def close(self) -> None:
        # Unsent bytes would hold the close for half a minute.
        with suppress(OSError, termios.error):
            self._serial.reset_output_buffer()
        with suppress(OSError):
            self._serial.close()

    def _waiting(self, size: int) -> bytes:
        try:
            return os.read(self._fd, size)
        except BlockingIOError:
            return b""


class DongleError(NightstandError):
    def __init__(self, condition: Condition, message: str) -> None:
        super().__init__(message)
        self.status = Status(condition, message)


@dataclass(frozen=True)
class Dongle:
    """`socket` is its place on the USB, and `device_text` what to pass to --device."""

    port: str
    description: str
    device_text: str
    socket: str | None


def list_dongles(list_ports: ListPorts = comports) -> list[Dongle]:
    """The dongles plugged in. None is opened."""
    try:
        ports = sorted(list_ports())
    except (OSError, TypeError, ValueError):  # pyserial trips over a port that is just leaving
        return []
    found = [(port, kit) for port in ports if (kit := USB_IDS.get((port.vid or 0, port.pid or 0)))]
    lasting = {os.path.realpath(link): str(link) for link in sorted(_BY_SOCKET.glob("*"))}
    return [
        Dongle(
            port.device,
            f"eZ430-Chronos dongle ({kit} kit)",
            f"chronos:{AUTO if len(found) == 1 else lasting.get(port.device, port.device)}",
            port.location,
        )
        for port, kit in found
    ]


class PortFinder:
    """Opens the dongle at an address, and knows it again under another tty name.

    A dongle is known by its USB socket. A hub's only dongle may also move to another socket; one
    of several may not, lest two residents' watches be mixed up.
    """

    def __init__(
        self,
        address: str,
        open_port: Callable[[str], Port] = SerialPort,
        list_ports: ListPorts = comports,
    ) -> None:
        self._address = address or AUTO
        self._open_port = open_port
        self._list_ports = list_ports
        self._socket: str | None = None
        self._had_company = False

    def open(self) -> Port:
        dongles = list_dongles(self._list_ports)
        self._had_company |= len(dongles) > 1
        path = self._path(dongles)
        try:
            port = self._open_port(path)
        except OSError as error:
            raise explain(error, path) from error
        real = os.path.realpath(path)
        self._socket = next((d.socket for d in dongles if d.port == real), None)
        return port

    def _path(self, dongles: list[Dongle]) -> str:
        for dongle in dongles:
            if self._socket and dongle.socket == self._socket:
                return dongle.port
        if self._socket and self._had_company:
            raise DongleError(
                Condition.NO_DONGLE,
                "The Chronos dongle is unplugged. Plug it back into the same USB socket.",
            )
        if self._address != AUTO:
            return self._address
        if not dongles:
            raise DongleError(
                Condition.NO_DONGLE, "No Chronos dongle is plugged in. Plug it into a USB socket."
            )
        if len(dongles) > 1:
            raise DongleError(
                Condition.FAILED,
                f"{len(dongles)} Chronos dongles are plugged in. In place of chronos:auto, "
                f"name each: {' and '.join(d.device_text for d in dongles)}",
            )
        return dongles[0].port


def explain(error: OSError, path: str) -> DongleError:
    """Why a port could not be opened, with the remedy."""
    if error.errno in (errno.EACCES, errno.EPERM):
        return DongleError(
            Condition.NO_PERMISSION,
            f"No permission to open {path}. Add this user to the group dialout "
            "(sudo usermod -aG dialout USER) and sign in again, or run the installer.",
        )
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return DongleError(
            Condition.PORT_BUSY,
            f"The port {path} is busy: another program has it open, such as a running hub or "
            "ModemManager. Stop that program.",
        )
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO):
        return DongleError(
            Condition.NO_DONGLE,
            f"No dongle at {path}. Plug it in; `nightstand gateway scan` lists those present.",
        )
    return DongleError(
        Condition.FAILED,
        f"{path} is not a serial port. `nightstand gateway scan` lists the dongles present.",
    )
