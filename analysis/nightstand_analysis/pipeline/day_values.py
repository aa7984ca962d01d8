"""The values of one day that the early warning reads, each given only once it is settled and
only if enough was seen."""

from dataclasses import replace
from datetime import UTC, date, datetime, time

import numpy as np

from nightstand_analysis.methods.early_warning import DayValues
from nightstand_analysis.methods.local_days import DAY_MIN
from nightstand_analysis.methods.non_wear import IDLE_COUNTS
from nightstand_analysis.methods.rest import PIECE_GAP_MIN
from nightstand_analysis.methods.rhythm import sleep_regularity_index
from nightstand_analysis.pipeline.rest_periods import DAY_ENDS_HOUR, ONE_DAY
from nightstand_analysis.pipeline.results import Night
from nightstand_analysis.pipeline.scored import Scored
from nightstand_gateway.minutes import EPOCH_S, Floats

LEAST_SEEN_SHARE = 0.8
# Enough for someone who takes the watch off every night.
ENOUGH_DAYTIME_MIN = 780
PEAK_MIN = 45
CORE_MIN = 600
LEAST_CORE_SEEN_SHARE = 0.95


def day_values(scored: Scored, day: date, night: Night | None) -> DayValues:
    """Of the 24 hours up to 20:00 on `day`. `night` is the one that ended in them."""
    start, end = (scored.minute_at(at, DAY_ENDS_HOUR) for at in (day - ONE_DAY, day))
    values = DayValues(day)
    lately = scored.worn_activity[max(start, 0) : end]
    if np.count_nonzero(lately > IDLE_COUNTS) < PEAK_MIN:
        # A watch that lies about and is knocked now and then can pass for worn.
        return values
    if night and _is_sure(scored, night, end) and night.sleep_onset and night.sleep_offset:
        values = replace(
            values,
            onset_min=_clock_min(night.sleep_onset, day),
            offset_min=_clock_min(night.sleep_offset, day),
            sleep_min=night.total_sleep_min,
            restlessness=night.mobile_share,
        )
    if start < 0 or end > len(scored):
        return values
    values = replace(values, core_sleep_min=_core_sleep_min(scored.asleep[start:end]))
    up = ~scored.rest[start:end]
    seen = np.sort(scored.activity[start:end][up & scored.worn[start:end]])
    if len(seen) > PEAK_MIN and len(seen) >= min(LEAST_SEEN_SHARE * up.sum(), ENOUGH_DAYTIME_MIN):
        mean, peak = float(seen.mean()), float(seen[-PEAK_MIN])
        values = replace(values, daytime_activity=mean, peak_activity=peak)
    if end >= 2 * DAY_MIN:
        both = scored.asleep[end - 2 * DAY_MIN : end].reshape(2, -1)
        if np.mean(~np.isnan(both.sum(axis=0))) >= LEAST_SEEN_SHARE:
            values = replace(values, regularity=sleep_regularity_index(both))
    return values


def _core_sleep_min(asleep: Floats) -> int | None:
    """The most sleep in any `CORE_MIN`. It needs no rest period, whose ends are what is least sure
    in a broken night. An unknown minute counts as sleep, so a gap never looks like a loss."""
    unknown = np.isnan(asleep)
    slept, unseen = (np.cumsum(np.append(0, each)) for each in (asleep != 0, unknown))
    first = int((slept[CORE_MIN:] - slept[:-CORE_MIN]).argmax())
    if unseen[first + CORE_MIN] - unseen[first] > (1 - LEAST_CORE_SEEN_SHARE) * CORE_MIN:
        return None
    return int(slept[first + CORE_MIN] - slept[first])


def _is_sure(scored: Scored, night: Night, day_end: int) -> bool:
    """Whether the night is whole. Someone who has only just got up may go back to bed, and a gap
    near the night may hide another piece of it."""
    if night.from_diary or not night.complete:
        return night.complete
    start = (_unix_s(night.rest_start) - scored.start_s) // EPOCH_S
    end = start + night.rest_min
    settled = min(end + PIECE_GAP_MIN, day_end)
    around = scored.worn[max(start - PIECE_GAP_MIN, 0) : settled]
    return settled <= len(scored) and bool(around.mean() >= LEAST_SEEN_SHARE)


def _unix_s(moment: datetime) -> int:
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _clock_min(moment: datetime, day: date) -> float:
    return (moment.replace(tzinfo=None) - datetime.combine(day, time())).total_seconds() / 60
