"""When a few days in a row amount to a change, and the sentence that says so."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean

from nightstand_analysis.methods.early_warning.normal import Normal
from nightstand_analysis.methods.early_warning.values import Measure, duration_text

RUN_DAYS = 3
# Each day of the run must depart by this share of the least change that matters.
EACH_DAY_SHARE = 0.5


class Change(StrEnum):
    TIMING = "timing"
    SLEEP_AMOUNT = "sleep_amount"
    DAYTIME_ACTIVITY = "daytime_activity"
    RESTLESSNESS = "restlessness"
    REGULARITY = "regularity"


@dataclass(frozen=True)
class Rule:
    """A run is a change if its mean departure is at least `least`, and at least `sureness`
    standard errors. `signs` are the directions that count."""

    kind: Change
    least: float
    sureness: float
    signs: tuple[int, ...] = (-1, 1)


RULES: Mapping[Measure, Rule] = {
    Measure.ONSET: Rule(Change.TIMING, 90, 2.8),
    Measure.OFFSET: Rule(Change.TIMING, 90, 2.8),
    Measure.SLEEP: Rule(Change.SLEEP_AMOUNT, 80, 2.5),
    Measure.DAYTIME_ACTIVITY: Rule(Change.DAYTIME_ACTIVITY, math.log(1.4), 2.5),
    Measure.RESTLESSNESS: Rule(Change.RESTLESSNESS, math.log(1.5), 3.5, signs=(1,)),
    Measure.REGULARITY: Rule(Change.REGULARITY, 20, 3.5, signs=(-1,)),
}


def departs(normal: Normal, value: float, sign: int) -> bool:
    """Whether one day lies far enough to that side to be part of a change."""
    return sign * normal.departure(value) >= EACH_DAY_SHARE * RULES[normal.measure].least


def change_in(normal: Normal, run: Sequence[float]) -> float | None:
    """The run's mean departure if that is a change, else None."""
    rule = RULES[normal.measure]
    mean = fmean(normal.departure(value) for value in run)
    error = normal.spread * math.sqrt(1 / len(run) + 1 / normal.days)
    one_sided = any(all(departs(normal, value, sign) for value in run) for sign in rule.signs)
    return mean if one_sided and abs(mean) >= max(rule.least, rule.sureness * error) else None


def sentence(normal: Normal, departure: float, days: int) -> str:
    measure, more = normal.measure, departure > 0
    now, usual = normal.value_at(departure), normal.value_at(0)
    numbers = f"({measure.text(now)}; usually {measure.text(usual)})"
    about = f"about {duration_text(15 * round(abs(departure) / 15))}"
    match measure:
        case Measure.ONSET | Measure.OFFSET:
            what = "Asleep" if measure is Measure.ONSET else "Awake"
            change = f"{what} {about} {'later' if more else 'earlier'}"
        case Measure.SLEEP:
            change = f"Sleeping {about} {'more' if more else 'less'}"
        case Measure.RESTLESSNESS:
            change, numbers = (
                "More restless",
                f"(moving in {numbers[1:]}".replace(";", " of minutes;"),
            )
        case Measure.DAYTIME_ACTIVITY:
            percent = 5 * round(20 * abs(now - usual) / max(usual, 1))
            change = f"Daytime activity about {percent}% {'higher' if more else 'lower'}"
        case Measure.REGULARITY:
            change, numbers = "Sleep less regular", f"(regularity index {numbers[1:]}"
    by_day = measure in (Measure.DAYTIME_ACTIVITY, Measure.REGULARITY)
    return f"{change} than usual for {days} {'days' if by_day else 'nights'} {numbers}"
