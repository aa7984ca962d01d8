"""What a watch knows in SYNC mode, and how each firmware answers the commands."""

import struct
from datetime import UTC, datetime, timedelta

from nightstand_sim.chronos.flash_log import FlashLog

EXIT = 0x07

_FIELDS = struct.Struct(">3BH4B2h")
_YEAR_0 = datetime(1970, 1, 1)


class WatchMemory:
    """The watch's clock and calibration. `log` is None on a Sports Watch."""

    def __init__(self, log: FlashLog | None) -> None:
        self.log = log
        self.metric = True
        self.alarm = (6, 30)
        self.temperature_tenths_c = 215
        self.altitude_m = 100
        self.ahead_of_utc_s = 0.0

    def shown_time(self, now: float) -> datetime:
        return datetime.fromtimestamp(now + self.ahead_of_utc_s, UTC).replace(tzinfo=None)

    def obey(self, command: bytes, now: float) -> list[bytes]:
        """Returns the reply packets."""
        match command[0]:
            case 0x02:
                return [self._status(command, now)]
            case 0x03:
                self._set(command, now)
            case 0x04:
                first, last = struct.unpack_from(">2H", command, 1)
                packets = (last - first + (self.log is not None)) % 256
                return self._memory([(first + k) & 0xFFFF for k in range(packets)])
            case 0x05:
                return self._memory(list(struct.unpack_from(">9H", command, 1)))
            case 0x06 if self.log:
                self.log.erase()
        return []

    def _status(self, command: bytes, now: float) -> bytes:
        at = self.shown_time(now)
        fields = _FIELDS.pack(
            *(self.metric << 7 | at.hour, at.minute, at.second, at.year, at.month, at.day),
            *((0, 0) if self.log else self.alarm),
            *(self.temperature_tenths_c, self.altitude_m),
        )
        if self.log is None:
            return b"\x03" + fields + command[14:]
        tail = struct.pack(">2BHx", self.log.mode, self.log.interval_s, self.log.reported_bytes)
        return b"\x03" + fields + tail

    def _set(self, command: bytes, now: float) -> None:
        hour, minute, second, year, month, day, *rest = _FIELDS.unpack_from(command, 1)
        self.metric = bool(hour & 0x80)
        self.temperature_tenths_c, self.altitude_m = rest[2:]
        if self.log:
            self.log.mode, self.log.interval_s = command[14:16]
        else:
            self.alarm = (rest[0], rest[1])
        # The firmware checks nothing. Here an impossible date rolls over into a possible one.
        first = datetime(min(max(year, 1971), 9000), min(max(month, 1), 12), 1)
        at = first + timedelta(days=day - 1, hours=hour & 0x7F, minutes=minute, seconds=second)
        self.ahead_of_utc_s = (at - _YEAR_0).total_seconds() - now

    def _memory(self, numbers: list[int]) -> list[bytes]:
        return [
            b"\x02" + n.to_bytes(2) + (self.log.packet(n) if self.log else bytes([place]) * 16)
            for place, n in enumerate(numbers)
        ]
