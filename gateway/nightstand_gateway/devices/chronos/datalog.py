"""The Data Logger's flash log, decoded: sessions of untimed records between unescaped markers."""

import struct
from dataclasses import dataclass
from datetime import datetime

_START = b"\xfb\xff"
_END = b"\xfe\xff"
_HEADER = struct.Struct("<2x4BH3B")
_HEART_RATE, _TEMPERATURE, _ALTITUDE = 1, 2, 4
_RECORD_BYTES = {1: 1, 2: 2, 3: 3, 4: 2, 5: 3, 6: 3, 7: 4}
# Twelve bits do not say whether they are 3,800 m up or 296 m down. No land is lower than this.
_LOWEST_ALTITUDE_M = -500


@dataclass(frozen=True)
class Record:
    heart_rate_bpm: int | None
    temperature_c: float | None
    altitude_m: int | None


@dataclass(frozen=True)
class LogSession:
    """Record k, counted from 1, was taken k intervals after `start` on the watch's clock."""

    start: datetime | None
    interval_s: int
    records: tuple[Record, ...]


@dataclass(frozen=True)
class Log:
    """`problems` say what could not be decoded."""

    sessions: tuple[LogSession, ...]
    problems: tuple[str, ...]


def decode_log(data: bytes) -> Log:
    """`data` is as long as the watch's status says, so a full log has no last end marker."""
    sessions, problems = [], []
    at = 0
    while at < len(data):
        header = data[at : at + _HEADER.size]
        if len(header) < _HEADER.size and header.startswith(_START):
            break  # The log filled up as a session began.
        if not header.startswith(_START) or header[2] not in _RECORD_BYTES:
            found = data.find(_END + _START, at)
            resume = len(data) if found < 0 else found + len(_END)
            problems.append(f"Bytes {at} to {resume - 1} of the log are in no known format.")
            at = resume
            continue
        mode, interval_s, day, month, year, *clock = _HEADER.unpack(header)
        try:
            start = datetime(year, month, day, clock[0], clock[1], clock[2])
        except ValueError:
            start = None
            problems.append(f"The session at byte {at} has no valid date, so it has no times.")
        records, at = _records(data, at + _HEADER.size, mode)
        sessions.append(LogSession(start, interval_s or 256, records))
    return Log(tuple(sessions), tuple(problems))


def _records(data: bytes, at: int, mode: int) -> tuple[tuple[Record, ...], int]:
    """The records from `at`, and the offset of the next session."""
    size = _RECORD_BYTES[mode]
    records: list[Record] = []
    while True:
        ending = bytes(at % 2) + _END
        after = at + len(ending)
        # A record can look like the marker, but then no session or end of log follows it.
        if data.startswith(ending, at) and data[after : after + 2] in (b"", _START):
            return tuple(records), after
        if at + size > len(data):
            return tuple(records), len(data)
        records.append(_record(data[at : at + size], mode))
        at += size


def _record(packed: bytes, mode: int) -> Record:
    heart_rate, rest = (packed[0], packed[1:]) if mode & _HEART_RATE else (None, packed)
    if mode & _TEMPERATURE and mode & _ALTITUDE:
        tenths_c, altitude_m = divmod(int.from_bytes(rest), 4096)
        return Record(
            heart_rate, _unwrap(tenths_c, -2048) / 10, _unwrap(altitude_m, _LOWEST_ALTITUDE_M)
        )
    value = int.from_bytes(rest, signed=True)
    return Record(
        heart_rate, value / 10 if mode & _TEMPERATURE else None, value if mode & _ALTITUDE else None
    )


def _unwrap(low_12_bits: int, lowest: int) -> int:
    return (low_12_bits - lowest) % 4096 + lowest
