"""The UTC minute of each of a band's records, and whether it is certain. No I/O.

The result depends only on what the band has stored, so a repeated download is dated alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nightstand_gateway.devices.band.protocol import BandState, Record, Stretch
from nightstand_gateway.devices.bluetooth.faults import Garbled
from nightstand_gateway.minutes import EPOCH_S, MIN_COVERAGE, Minutes

# A 50 ppm crystal is half a minute out after this long.
TRUSTED_MIN = 10_000
_HALF_MINUTE_S = EPOCH_S // 2
_LARGEST_DRIFT = 500e-6


@dataclass(frozen=True)
class Dating:
    """For `records`: record `first` + i ends `span_s` x (i + 1) / `length` after `start`."""

    records: range
    certain: bool
    origin: str
    first: int
    start: int
    span_s: int = EPOCH_S
    length: int = 1

    def time(self, record: int) -> int:
        end = self.start + self.span_s * (record - self.first + 1) // self.length
        return (end + _HALF_MINUTE_S) // EPOCH_S * EPOCH_S - EPOCH_S

    def minutes(self, first: int, records: Sequence[Record | None]) -> Minutes:
        """Where a fast clock has gained a whole minute, two records share one: the first has it."""
        kept = {
            self.time(number): record
            for number, record in enumerate(records, first)
            if record and self.time(number) != self.time(number - 1)
        }
        coverage = np.array([record.coverage for record in kept.values()])
        tat = np.array([record.tat_xyz for record in kept.values()], np.float64).reshape(-1, 3)
        tat[coverage < MIN_COVERAGE] = np.nan
        x, y, z = tat.T
        return Minutes.of(
            list(kept), tat=tat.max(axis=1), tat_x=x, tat_y=y, tat_z=z, coverage=coverage
        )


def date_records(state: BandState) -> list[Dating]:
    """In order of records. The band must have been given a time since it last started."""
    datings: list[Dating] = []
    stop = state.next
    following: int | None = None
    for stretch in reversed(state.stretches):
        parts = _date_stretch(stretch, max(stop, stretch.first), following)
        datings[:0] = [part for part in parts if part.records]
        stop, following = stretch.first, parts[0].time(stretch.first)
    return datings


def _date_stretch(stretch: Stretch, stop: int, following: int | None) -> list[Dating]:
    """`following` is when the next stretch begins."""
    first, start, end = stretch.first, stretch.start, stretch.end
    whole = range(first, stop)
    nominal_s = len(whole) * EPOCH_S
    origin = f"{stretch.boot:08x}-{first}"
    if start and start.sure and end and end.sure and whole:
        span_s = end.time - start.time
        if abs(span_s - nominal_s) <= _HALF_MINUTE_S + _LARGEST_DRIFT * nominal_s:
            return [Dating(whole, True, origin, first, start.time, span_s, len(whole))]
        # No crystal is that far out: a hub had the wrong time, and we cannot tell which.
        return [Dating(whole, False, origin, first, end.time - nominal_s)]
    if end and end.sure:
        return [
            Dating(whole[:-TRUSTED_MIN], False, origin, first, end.time - nominal_s),
            Dating(whole[-TRUSTED_MIN:], True, origin, first, end.time - nominal_s),
        ]
    if start:
        return [
            Dating(whole[:TRUSTED_MIN], start.sure, origin, first, start.time),
            Dating(whole[TRUSTED_MIN:], False, origin, first, start.time),
        ]
    # Between two restarts, with no hub near. This is the latest that it can have been.
    latest = end.time if end else following
    if latest is None:
        raise Garbled("the band has not taken the time")
    return [Dating(whole, False, origin, first, latest - nominal_s)]
