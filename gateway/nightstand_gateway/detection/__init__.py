"""Sleep and missing data, detected from a bounded window so that the hub can do it as it goes."""

from nightstand_gateway.detection.moving_mean import moving_mean_states
from nightstand_gateway.minutes import Minutes, State, States

LOOK_BACK_MIN = 180
LOOK_AHEAD_MIN = 60


def detect(minutes: Minutes) -> States:
    """The state of each of these adjacent minutes (see `Minutes.on_grid`).

    A state depends on at most `LOOK_BACK_MIN` minutes before it and `LOOK_AHEAD_MIN` after, so
    it is final, and equal to the result on the whole record, once those have been seen.
    """
    return moving_mean_states(minutes.tat)


def state_now(minutes: Minutes) -> State:
    """The state of the last of these adjacent minutes, from the `LOOK_BACK_MIN` before it."""
    return State(detect(minutes)[-1]) if len(minutes) else State.NO_DATA
