"""The Data Logger's flash, written as its firmware writes it."""

import math
import struct
from collections.abc import Iterable
from datetime import datetime, timedelta

_FLASH_BYTES = 7680
_LAST_OFFSET = _FLASH_BYTES - 2
_START = b"\xfb\xff"
_END = b"\xfe\xff"

Reading = tuple[int, int, int]
"""Heart rate in beats a minute, temperature in tenths of a degree, altitude in metres."""


class FlashLog:
    """`mode` (1 heart rate, 2 temperature, 4 altitude) and `interval_s` apply to the next log."""

    def __init__(self) -> None:
        self.mode = 0x06
        self.interval_s = 5
        self._written = bytearray()

    @property
    def reported_bytes(self) -> int:
        return min(len(self._written), _LAST_OFFSET)

    def record(self, start: datetime, readings: Iterable[Reading]) -> None:
        """Add a session, as if the wearer had started and stopped logging."""
        log = self._written
        log += _START + bytes([self.mode, self.interval_s, start.day, start.month])
        log += struct.pack("<H3B", start.year, start.hour, start.minute, start.second)
        for reading in readings:
            log += self._packed(*reading)
        log += bytes(len(log) % 2)
        log[_LAST_OFFSET:] = b""
        log += _END

    def record_until(self, end: datetime, records: int) -> None:
        """Add a session of believable readings that ends at `end`."""
        start = end - timedelta(seconds=records * self.interval_s)
        waves = (math.sin(k / 90) for k in range(records))
        self.record(
            start, ((round(66 + 9 * w), round(305 + 20 * w), round(40 + 3 * w)) for w in waves)
        )

    def packet(self, number: int) -> bytes:
        return bytes(self._written[16 * number : 16 * number + 16]).ljust(16, b"\xff")

    def erase(self) -> None:
        self._written.clear()

    def _packed(self, heart_rate: int, temperature: int, altitude: int) -> bytes:
        record = bytes([heart_rate]) if self.mode & 1 else b""
        if self.mode & 6 == 6:
            return record + ((temperature & 0xFFF) << 12 | altitude & 0xFFF).to_bytes(3)
        if self.mode & 6:
            return record + struct.pack(">h", temperature if self.mode & 2 else altitude)
        return record
