"""The commands and replies of a watch in SYNC mode, without I/O. Words are big-endian."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from nightstand_gateway.devices.chronos.protocol import SYNC_BYTES

GET_STATUS = b"\x02"
ERASE_LOG = b"\x06"
EXIT = b"\x07"

LOG_BYTES = 7680
MEMORY_PACKET_BYTES = 16
NUMBERS_A_LIST = 9

_MEMORY, _STATUS = 0x02, 0x03
_METRIC = 0x80
_CLOCK = struct.Struct(">x3BH2B")
_REST = struct.Struct(">8x2B2h2BHx")
# Some firmware is said to count from the flash's address, 0x8000.
_BYTE_COUNT_MASK = 0x7FFF


@dataclass(frozen=True)
class LogState:
    mode: int
    interval_s: int
    stored_bytes: int

    @property
    def full(self) -> bool:
        """The last two bytes are kept for the end marker."""
        return self.stored_bytes >= LOG_BYTES - 2

    @property
    def contents(self) -> str:
        names = {1: "heart rate", 2: "temperature", 4: "altitude"}
        return ", ".join(name for bit, name in names.items() if self.mode & bit) or "nothing"


@dataclass(frozen=True)
class WatchStatus:
    """`time` is what the watch shows, or None if that is no date. A Sports Watch has no `log`."""

    time: datetime | None
    metric: bool
    alarm: tuple[int, int]
    temperature_c: float
    altitude_m: int
    log: LogState | None
    packet: bytes

    def with_time(self, time: datetime) -> bytes:
        """The command that sets the clock.

        The watch takes every field of it, and recalibrates its thermometer and altimeter to
        them, so all the others go back as they came.
        """
        hour = time.hour | (_METRIC if self.metric else 0)
        clock = _CLOCK.pack(hour, time.minute, time.second, time.year, time.month, time.day)
        return bytes([_STATUS]) + clock[1:] + self.packet[_CLOCK.size :]


def decode_status(packet: bytes) -> WatchStatus | None:
    if len(packet) != SYNC_BYTES or packet[0] != _STATUS:
        return None
    hour, minute, second, year, month, day = _CLOCK.unpack_from(packet)
    alarm_hour, alarm_minute, tenths_c, altitude_m, mode, interval_s, count = _REST.unpack(packet)
    try:
        time = datetime(year, month, day, hour & ~_METRIC, minute, second)
    except ValueError:
        time = None
    # A Sports Watch echoes the zeros of the request in these places.
    log = LogState(mode, interval_s or 256, count & _BYTE_COUNT_MASK) if any(packet[14:]) else None
    alarm = (alarm_hour, alarm_minute)
    return WatchStatus(time, bool(hour & _METRIC), alarm, tenths_c / 10, altitude_m, log, packet)


def decode_memory(packet: bytes) -> tuple[int, bytes] | None:
    """A memory packet's number and data."""
    if len(packet) != SYNC_BYTES or packet[0] != _MEMORY:
        return None
    return int.from_bytes(packet[1:3]), packet[3:]


def memory_range(first: int, last: int) -> bytes:
    """Asks a Data Logger for the packets from `first` to `last` inclusive."""
    return struct.pack(">B2H", 0x04, first, last)


def memory_list(numbers: Sequence[int]) -> bytes:
    """Asks for exactly nine packets."""
    return struct.pack(f">B{NUMBERS_A_LIST}H", 0x05, *numbers)
