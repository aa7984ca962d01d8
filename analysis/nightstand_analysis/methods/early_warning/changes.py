"""When a few days in a row amount to a change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from statistics import fmean

from nightstand_analysis.methods.early_warning.normal import Normal, is_weekend
from nightstand_analysis.methods.early_warning.values import Measure

RUN_DAYS = 3
# As shares of a run's mean departure: what each of its days must reach, and its weekdays together.
EACH_DAY_SHARE = 0.2
WEEKDAY_SHARE = 0.45
# A later day that departs by this share of it shows that the change goes on.
GOES_ON_SHARE = 0.4
# A change lies beyond what is familiar by this share of the least change that matters.
UNFAMILIAR_SHARE = 0.4


class Change(StrEnum):
    """Changes that show on one day make one warning, of the kind that is first here."""

    SLEEP_AMOUNT = "sleep_amount"
    TIMING = "timing"
    DAYTIME_ACTIVITY = "daytime_activity"
    RESTLESSNESS = "restlessness"
    REGULARITY = "regularity"


@dataclass(frozen=True)
class Rule:
    """A change is a mean departure of at least `least`, which is also at least `fall` or `rise`
    standard errors."""

    kind: Change
    least: float
    fall: float = math.inf
    rise: float = math.inf


# Less sleep and later sleep need the least evidence: they matter most, and are rarest by chance.
RULES: Mapping[Measure, Rule] = {
    Measure.SLEEP: Rule(Change.SLEEP_AMOUNT, 90, fall=3.0, rise=3.5),
    Measure.CORE_SLEEP: Rule(Change.SLEEP_AMOUNT, 45, fall=2.2),
    Measure.MIDPOINT: Rule(Change.TIMING, 90, fall=4.0, rise=2.8),
    Measure.ONSET: Rule(Change.TIMING, 120, fall=4.0, rise=3.2),
    Measure.OFFSET: Rule(Change.TIMING, 120, fall=3.5, rise=3.5),
    Measure.DAYTIME_ACTIVITY: Rule(Change.DAYTIME_ACTIVITY, math.log(1.6), fall=4.5, rise=5.0),
    Measure.PEAK_ACTIVITY: Rule(Change.DAYTIME_ACTIVITY, math.log(1.5), fall=4.2, rise=5.0),
    Measure.RESTLESSNESS: Rule(Change.RESTLESSNESS, math.log(1.6), rise=5.0),
    Measure.REGULARITY: Rule(Change.REGULARITY, 30, fall=5.0),
}


@dataclass(frozen=True)
class Run:
    """The latest few values of a measure, and the normal of the days before them."""

    normal: Normal
    values: Mapping[date, float]

    @property
    def since(self) -> date:
        return min(self.values)

    @property
    def expected(self) -> float:
        return fmean(map(self.normal.expected, self.values))

    @property
    def departure(self) -> float:
        return fmean(self.normal.departure(*day) for day in self.values.items())

    def goes_on(self, day: date, value: float) -> bool:
        return self.normal.departure(day, value) / self.departure >= GOES_ON_SHARE

    @property
    def is_change(self) -> bool:
        """Large, sure, new for this person, and owed neither to one odd day nor to a weekend."""
        normal, rule, departure = self.normal, RULES[self.normal.measure], self.departure
        error = normal.spread * math.sqrt(1 / len(self.values) + 1 / normal.days)
        sureness = rule.rise if departure > 0 else rule.fall
        familiar = normal.familiar[1] if departure > 0 else -normal.familiar[0]
        needed = max(rule.least, sureness * error, familiar + UNFAMILIAR_SHARE * rule.least)
        if abs(departure) < needed:
            return False
        shares = {day: normal.departure(day, x) / departure for day, x in self.values.items()}
        weekdays = [share for day, share in shares.items() if not is_weekend(day)]
        return min(shares.values()) >= EACH_DAY_SHARE and fmean(weekdays) >= WEEKDAY_SHARE
