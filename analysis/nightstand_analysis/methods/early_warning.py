"""Early warning: sustained changes from a person's own recent normal."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

HISTORY_DAYS = 42


class Change(StrEnum):
    TIMING = "timing"
    SLEEP_AMOUNT = "sleep_amount"
    DAYTIME_ACTIVITY = "daytime_activity"
    RESTLESSNESS = "restlessness"
    REGULARITY = "regularity"


@dataclass(frozen=True)
class DayValues:
    """What the warning needs of the 24 hours up to 20:00 on `date`, and of the night that ended
    in them. Times are clock minutes after that date's midnight, so 23:00 the evening before is
    -60. A value is None where too much was missing."""

    date: date
    onset_min: float | None = None
    offset_min: float | None = None
    sleep_min: float | None = None
    daytime_activity: float | None = None
    restlessness: float | None = None
    regularity: float | None = None


@dataclass(frozen=True)
class EarlyWarning:
    """A change that began on `since` and was sure enough on `date`."""

    date: date
    kind: Change
    reason: str
    since: date


def early_warnings(days: Sequence[DayValues]) -> list[EarlyWarning]:
    return []
