"""States from the minutes that the hub holds. They are derived when needed, and never stored."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nightstand_gateway.detection import LOOK_AHEAD_MIN, LOOK_BACK_MIN, Detector, detect, state_now
from nightstand_gateway.minutes import EPOCH_S, Minutes, State, States
from nightstand_gateway.store.session import Stream
from nightstand_gateway.store.store import Store
from nightstand_gateway.sync.batch import StateRun

_BACK_S, _AHEAD_S = LOOK_BACK_MIN * EPOCH_S, LOOK_AHEAD_MIN * EPOCH_S
_LONGEST_SINCE_S = 24 * 3600


def states_of(minutes: Minutes, detector: Detector) -> States:
    """The state of each minute of one device, however far apart they lie."""
    states = np.zeros(len(minutes), dtype=np.uint8)
    breaks = np.flatnonzero(np.diff(minutes.time) > _BACK_S + _AHEAD_S) + 1
    for start, end in pairwise([0, *breaks.tolist(), len(minutes)] if len(minutes) else []):
        part = minutes[start:end]
        states[start:end] = detect(part.on_grid(), detector)[(part.time - part.time[0]) // EPOCH_S]
    return states


def states_around(
    store: Store, stream: Stream, first: int, last: int, detector: Detector
) -> StateRun | None:
    """Every state that the minutes from `first` to `last` have a say in.

    Sending this with each new minute is what turns a provisional state into a final one.
    """
    reach_s = _BACK_S + _AHEAD_S
    grid = store.minutes(stream, first - reach_s, last + reach_s + EPOCH_S).on_grid()
    touched = (grid.time >= first - _AHEAD_S) & (grid.time <= last + _BACK_S)
    if not touched.any():
        return None
    return StateRun(stream.device, int(grid.time[touched][0]), detect(grid, detector)[touched])


@dataclass(frozen=True)
class LiveState:
    """The state in the minute that begins at `minute`, and since when it has held."""

    minute: int
    state: State
    since: int


def live_state(
    store: Store, stream: Stream, minute: int, before: LiveState | None, detector: Detector
) -> LiveState:
    """Looks back as far as `before`, or a day, so `since` survives a restart and late minutes."""
    earliest = minute - _LONGEST_SINCE_S
    if before is not None and earliest <= before.minute < minute:
        earliest = before.minute + EPOCH_S
    else:
        before = None
    start, end = earliest - _BACK_S, minute + EPOCH_S
    grid = store.minutes(stream, start, end).on_grid(start, end)

    def state_in(time: int) -> State:
        place = (time - start) // EPOCH_S
        return state_now(grid[place - LOOK_BACK_MIN : place + 1], detector)

    state, since = state_in(minute), minute
    while since > earliest and state_in(since - EPOCH_S) == state:
        since -= EPOCH_S
    if since == earliest and before is not None and before.state == state:
        since = before.since
    return LiveState(minute, state, since)
