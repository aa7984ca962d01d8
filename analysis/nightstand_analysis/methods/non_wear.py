"""Minutes in which a watch that reports counts was not worn. Input is counts per minute.

A minute without data (NaN) is never flagged, and ends a run of zeros.
"""

import numpy as np
from numpy.typing import ArrayLike

from nightstand_analysis.methods.runs import fill_runs, find_runs, join_runs
from nightstand_gateway.minutes import Bools

LONG_STILLNESS_MIN = 180
IDLE_COUNTS = 10
IDLE_RUN_MIN = 5


def choi(counts: ArrayLike, period_min: int = 90, flank_min: int = 30, spike_min: int = 2) -> Bools:
    """At least `period_min` of zeros, ignoring up to `spike_min` of movement that has
    `flank_min` of zeros on each side.

    After Choi et al., "Validation of accelerometer wear and nonwear time classification
    algorithm".
    """
    values = np.asarray(counts, dtype=np.float64)
    starts, ends = find_runs(values == 0)
    # A few zeros inside a spike are part of it.
    kept = ends - starts >= min(flank_min, period_min)
    starts, ends = starts[kept], ends[kept]
    flank = ends - starts >= flank_min
    spike = (starts[1:] - ends[:-1] <= spike_min) & flank[1:] & flank[:-1]
    starts, ends = join_runs(starts, ends, spike)
    long = ends - starts >= period_min
    return fill_runs(starts[long], ends[long], len(values)) & ~np.isnan(values)


def van_someren(counts: ArrayLike, longer_than_min: int = 60) -> Bools:
    """More than `longer_than_min` without any movement."""
    return choi(counts, longer_than_min + 1, spike_min=0)


def long_stillness(counts: ArrayLike, period_min: int = LONG_STILLNESS_MIN) -> Bools:
    """At least `period_min` without movement: longer than people lie still in their sleep.

    Some watches idle at a few counts and never read zero, so a reading of up to `IDLE_COUNTS`
    that equals a neighbour is no movement either.
    """
    values = np.asarray(counts, dtype=np.float64)
    repeated = np.zeros(len(values) + 1, np.bool_)
    repeated[1:-1] = (values[1:] == values[:-1]) & (values[1:] <= IDLE_COUNTS)
    return choi(np.where(repeated[1:] | repeated[:-1], 0.0, values), period_min, spike_min=0)


def idle_reading(counts: ArrayLike) -> float:
    """What a watch that does not return to zero reads when still: the highest reading, up to
    `IDLE_COUNTS`, that it held for 5 minutes. 0 for a sound watch."""
    values = np.asarray(counts, dtype=np.float64)
    starts, ends = find_runs((values[1:] == values[:-1]) & (values[1:] <= IDLE_COUNTS))
    return float(values[starts[ends - starts >= IDLE_RUN_MIN - 1]].max(initial=0))
