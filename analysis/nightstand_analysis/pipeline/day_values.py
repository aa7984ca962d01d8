"""The values of one day that the early warning reads, each given only if enough was seen."""

from dataclasses import replace
from datetime import date, datetime, time

import numpy as np

from nightstand_analysis.methods.early_warning import DayValues
from nightstand_analysis.methods.local_days import DAY_MIN
from nightstand_analysis.methods.rhythm import sleep_regularity_index
from nightstand_analysis.pipeline.rest_periods import DAY_ENDS_HOUR, ONE_DAY
from nightstand_analysis.pipeline.results import Night
from nightstand_analysis.pipeline.scored import Scored

LEAST_SEEN_SHARE = 0.75


def day_values(scored: Scored, day: date, night: Night | None) -> DayValues:
    """Of the 24 hours up to 20:00 on `day`. `night` is the one that ended in them."""
    values = DayValues(day)
    if night and night.complete and night.sleep_onset and night.sleep_offset:
        values = replace(
            values,
            onset_min=_clock_min(night.sleep_onset, day),
            offset_min=_clock_min(night.sleep_offset, day),
            sleep_min=night.total_sleep_min,
            restlessness=night.mobile_share,
        )
    start, end = (scored.minute_at(at, DAY_ENDS_HOUR) for at in (day - ONE_DAY, day))
    if start < 0 or end > len(scored):
        return values
    up = np.ones(end - start, np.bool_)
    if night:
        up = ~scored.rest[start:end]
    seen = scored.worn_activity[start:end][up & scored.worn[start:end]]
    if len(seen) and len(seen) >= LEAST_SEEN_SHARE * up.sum():
        values = replace(values, daytime_activity=float(seen.mean()))
    if end >= 2 * DAY_MIN:
        both = scored.asleep[end - 2 * DAY_MIN : end].reshape(2, -1)
        if np.mean(~np.isnan(both.sum(axis=0))) >= LEAST_SEEN_SHARE:
            values = replace(values, regularity=sleep_regularity_index(both))
    return values


def _clock_min(moment: datetime, day: date) -> float:
    return (moment.replace(tzinfo=None) - datetime.combine(day, time())).total_seconds() / 60
