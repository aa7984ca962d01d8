"""What one rest period amounts to: when sleep began and ended, how much, and how broken."""

from dataclasses import dataclass

import numpy as np

from nightstand_analysis.methods.runs import find_runs, join_runs
from nightstand_gateway.minutes import Bools, Ints, State, States

SETTLED_MIN = 10
SHORTEST_NAP_MIN = 20
NAP_STIRRING_MIN = 2


@dataclass(frozen=True)
class SleepMeasures:
    """`onset` and `offset` count minutes from the start of rest; the offset is the first minute
    after sleep. `efficiency`, `mobile_share` and `fragmentation` are percentages."""

    onset: int
    offset: int
    total_sleep_min: int
    wake_after_onset_min: int
    efficiency: float
    awakenings: int
    mobile_share: float
    fragmentation: float


def sleep_bounds(restless: Bools, epoch_s: int = 60) -> tuple[int, int] | None:
    """From the first to the end of the last 10 minutes with at most one restless epoch."""
    span = SETTLED_MIN * 60 // epoch_s
    if len(restless) < span:
        return None
    settled = np.flatnonzero(np.convolve(restless, np.ones(span), "valid") <= 1)
    return (int(settled[0]), int(settled[-1]) + span) if len(settled) else None


def sleep_measures(
    states: States, mobile: Bools, restless: Bools | None = None
) -> SleepMeasures | None:
    """The measures of the minutes of one rest period, or None if sleep never settled.

    Onset and offset are the `sleep_bounds` of `restless`, by default the minutes awake. Minutes
    without data or not worn are neither sleep nor wake, and efficiency leaves them out.
    Fragmentation is the percentage of the sleep period spent mobile plus the percentage of its
    immobile bouts that last one minute.
    """
    worn = states >= State.SLEEP
    bounds = sleep_bounds((states == State.WAKE if restless is None else restless) | ~worn)
    if bounds is None:
        return None
    period = slice(*bounds)
    awake = states[period] == State.WAKE
    woke, slept_again = find_runs(awake)
    asleep_min = int(np.count_nonzero(states[period] == State.SLEEP))
    starts, ends = find_runs(~mobile[period] & worn[period])
    mobile_share = 100 * float(mobile[period][worn[period]].mean())
    brief_share = 100 * float((ends - starts == 1).mean()) if len(starts) else 0.0
    return SleepMeasures(
        *bounds,
        total_sleep_min=asleep_min,
        wake_after_onset_min=int(awake.sum()),
        efficiency=100 * asleep_min / int(worn.sum()),
        awakenings=int(np.count_nonzero((woke > 0) & (slept_again < len(awake)))),
        mobile_share=mobile_share,
        fragmentation=mobile_share + brief_share,
    )


def find_naps(asleep: Bools, shortest_min: int = SHORTEST_NAP_MIN) -> tuple[Ints, Ints]:
    """Starts and ends of sleep of at least `shortest_min`, given the sleep outside main rest.

    Up to 2 minutes of stirring between two bouts of at least 10 minutes does not end a nap.
    """
    starts, ends = find_runs(asleep)
    settled = ends - starts >= SETTLED_MIN
    starts, ends = starts[settled], ends[settled]
    starts, ends = join_runs(starts, ends, starts[1:] - ends[:-1] <= NAP_STIRRING_MIN)
    long = ends - starts >= shortest_min
    return starts[long], ends[long]
