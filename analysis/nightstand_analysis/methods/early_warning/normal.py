"""A person's own normal for one measure, from their recent days."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from nightstand_analysis.methods.early_warning.values import Measure
from nightstand_analysis.methods.local_days import DAY_MIN

# A week says little of how much someone varies, so most people's spread counts as so many days.
PRIOR_DAYS = 6
# An odd day counts as if it lay no more than so many spreads away.
ODD_SPREADS = 2.5
BAND_SPREADS = 1.9


@dataclass(frozen=True)
class Band:
    """The usual value, and the range of about 9 in 10 ordinary days, in the measure's unit."""

    usual: float
    low: float
    high: float


@dataclass(frozen=True)
class _Scale:
    """`spread` is most people's from day to day. With a `log_offset`, values vary by ratios, and
    are compared as log(value + offset)."""

    spread: float
    least: float = -math.inf
    most: float = math.inf
    log_offset: float | None = None


_SCALES = {
    Measure.ONSET: _Scale(55),
    Measure.OFFSET: _Scale(55),
    Measure.SLEEP: _Scale(55, 0, DAY_MIN),
    Measure.DAYTIME_ACTIVITY: _Scale(0.2, 0, log_offset=1),
    Measure.RESTLESSNESS: _Scale(0.2, 0, 100, log_offset=5),
    Measure.REGULARITY: _Scale(11, -100, 100),
}


@dataclass(frozen=True)
class Normal:
    """`centre` and `spread` are on the scale on which the measure is compared."""

    measure: Measure
    centre: float
    spread: float
    days: int

    def departure(self, value: float) -> float:
        """How far above the centre, on that scale. Clock times go the shorter way round."""
        return _apart(self.measure, _compared(self.measure, value), self.centre)

    def value_at(self, departure: float) -> float:
        scale, value = _SCALES[self.measure], self.centre + departure
        if scale.log_offset is not None:
            value = math.exp(value) - scale.log_offset
        return min(max(value, scale.least), scale.most)

    @property
    def band(self) -> Band:
        reach = BAND_SPREADS * self.spread
        return Band(self.value_at(0), self.value_at(-reach), self.value_at(reach))


def normal_of(measure: Measure, values: Sequence[float]) -> Normal:
    """A mean and a standard deviation that a few odd days cannot move far."""
    compared = [_compared(measure, value) for value in values]
    if measure.is_clock_time:
        turn = 2 * math.pi / DAY_MIN
        east, north = (sum(part(turn * x) for x in compared) for part in (math.sin, math.cos))
        middle = median(compared)
        middle += _apart(measure, math.atan2(east, north) / turn, middle)
        compared = [middle + _apart(measure, x, middle) for x in compared]
    middle, prior = median(compared), _SCALES[measure].spread
    reach = ODD_SPREADS * max(1.4826 * median(abs(x - middle) for x in compared), prior / 2)
    kept = [min(max(x, middle - reach), middle + reach) for x in compared]
    centre = sum(kept) / len(kept)
    squares = sum((x - centre) ** 2 for x in kept) + PRIOR_DAYS * prior**2
    return Normal(measure, centre, math.sqrt(squares / (len(kept) - 1 + PRIOR_DAYS)), len(kept))


def _compared(measure: Measure, value: float) -> float:
    offset = _SCALES[measure].log_offset
    return value if offset is None else math.log(max(value, 0) + offset)


def _apart(measure: Measure, value: float, other: float) -> float:
    if measure.is_clock_time:
        return (value - other + DAY_MIN / 2) % DAY_MIN - DAY_MIN / 2
    return value - other
