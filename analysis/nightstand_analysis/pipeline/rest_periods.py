"""One main rest period for each night: from the diary where it has one, else found.

The night of a date is the rest that ends between 20:00 on that date and 20:00 on the next, so
a night's sleep and the day sleep of a night worker both carry the date of the evening before.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from nightstand_analysis.diary import DiaryKind
from nightstand_analysis.methods.local_days import local_time
from nightstand_analysis.methods.rest import USUAL_BUSY_LEVEL, find_rest
from nightstand_analysis.methods.rest_model import RestModel
from nightstand_analysis.methods.sleep_measures import SHORTEST_NAP_MIN
from nightstand_analysis.pipeline.scored import RestPeriod, Scored
from nightstand_analysis.recording import Family, Unit
from nightstand_gateway.minutes import State

DAY_ENDS_HOUR = 20
EARLIEST_START_HOUR = 8
SHORTEST_REST_MIN = 60
# Where much of the day is unseen, a short rest is more likely a nap than the main one.
SHORTEST_REST_OF_PART_DAY_MIN = 180
WHOLE_DAY_MIN = 1200
STILL_RESTING_MIN = 10
ONE_DAY = timedelta(days=1)

# The 90th percentile of an ordinary day, for the makers whose counts are on another scale.
_USUAL_BUSY_COUNTS = {Family.ACTIGRAPH: 3000.0, Family.ACTTRUST: 6000.0}


def with_rest_periods(scored: Scored, family: Family) -> Scored:
    written = list(_diary_periods(scored))
    notes = list(scored.notes)
    nights: dict[date, RestPeriod] = {}
    for period in written:
        # Pieces of one night, as a diary gives them for someone who got up in between.
        other = nights.get(period.date, period)
        start, end = min(period.start, other.start), max(period.end, other.end)
        nights[period.date] = replace(period, start=start, end=end)
    if not written and any(entry.kind is DiaryKind.NIGHT for entry in scored.diary):
        notes.append("No night of the diary lies within the recording: check its dates.")
    for period in found_periods(scored, family):
        if not any(period.start < other.end and other.start < period.end for other in written):
            nights.setdefault(period.date, period)
    periods: list[RestPeriod] = []
    for _, period in sorted(nights.items()):
        start = max(period.start, periods[-1].end) if periods else period.start
        # What is found is sometimes the night before again, with a little more at its end.
        if start < period.end and (period.from_diary or start - period.start < period.end - start):
            periods.append(replace(period, start=start))
    return replace(scored, rest_periods=tuple(periods), notes=tuple(notes))


def _diary_periods(scored: Scored) -> Iterator[RestPeriod]:
    for entry in scored.diary:
        start, end = scored.span_of(entry)
        if entry.kind is DiaryKind.NIGHT and start < end:
            last = local_time(entry.end_s - 1, scored.zone)
            night = last.date() if last.hour >= DAY_ENDS_HOUR else last.date() - ONE_DAY
            yield RestPeriod(night, start, end, from_diary=True)


def night_windows(scored: Scored) -> Iterator[tuple[date, int, int, int]]:
    """For each night: the earliest minute of its rest, and the two that its end lies between."""
    dates = scored.days.dates
    for night in (dates[0] - ONE_DAY, *dates) if dates else ():
        hours = (
            (night, EARLIEST_START_HOUR),
            (night, DAY_ENDS_HOUR),
            (night + ONE_DAY, DAY_ENDS_HOUR),
        )
        first, evening, last = (min(max(scored.minute_at(*at), 0), len(scored)) for at in hours)
        yield night, first, evening, last


def found_periods(
    scored: Scored, family: Family, model: RestModel | None = None
) -> Iterator[RestPeriod]:
    level = USUAL_BUSY_LEVEL
    if scored.unit is Unit.COUNTS:
        level = _USUAL_BUSY_COUNTS.get(family, level)
    for night, first, evening, last in night_windows(scored):
        found = find_rest(scored.worn_activity[first:last], evening - first, level, model)
        day_is_over = last == scored.minute_at(night + ONE_DAY, DAY_ENDS_HOUR)
        if found and day_is_over and first + found[1] > last - STILL_RESTING_MIN:
            # That rest goes on, so it is the next night's.
            earlier = scored.worn_activity[first : first + found[0]]
            found = find_rest(earlier, evening - first, level, model)
        if found is None:
            continue
        start, end = first + found[0], first + found[1]
        whole_day = scored.worn[evening:last].sum() >= WHOLE_DAY_MIN
        shortest = SHORTEST_REST_MIN if whole_day else SHORTEST_REST_OF_PART_DAY_MIN
        slept = np.count_nonzero(scored.states[start:end] == State.SLEEP) >= SHORTEST_NAP_MIN
        # Without sleep, the quietest hours of a part of a day are only a quiet evening.
        if scored.worn[start:end].sum() >= shortest and (whole_day or slept):
            yield RestPeriod(night, start, end)
