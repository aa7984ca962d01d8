"""A watch that is not worn, told from a sleeper: sleepers stir, and they settle gradually."""

import numpy as np

from nightstand_gateway.detection.windows import window_mean, window_sum
from nightstand_gateway.minutes import Bools, Floats, Minutes

STILL_TAT = 5.0
TURN_G = 0.03
# No sleeper keeps still this long. A knock against the table does not start the count again.
LONG_MIN = 120
LONG_KNOCKS = 1
LONG_SEEN_MIN = 108
# Stillness this long, straight after being up and about, is a watch put down.
PUT_DOWN_MIN = 60
BEFORE_MIN = 15
BUSY_TAT = 150.0
# So is a shorter spell without any movement at all that ends as abruptly: a shower, say.
BRIEF_MIN = 20
AFTER_MIN = 5
# A wrist drifts even when it is still, so with posture known less evidence is enough.
RIGID_MIN = 30
RIGID_G = 0.0035
STIRRING_TAT = 50.0


def off_wrist(minutes: Minutes, floor: Floats, look_ahead_min: int) -> Bools:
    """Which of these adjacent minutes were not worn, given the sensor's noise `floor`."""
    posture = np.stack([minutes.column(f"mean_{axis}_g") for axis in "xyz"])
    turn = np.abs(np.diff(posture, prepend=np.nan)).max(axis=0)
    # Without posture, steady low TAT may be a restless sleeper as well as a noisy sensor.
    allowed = STILL_TAT + np.where(np.isnan(turn), 0.0, floor + 5 * np.sqrt(floor))
    still = (minutes.tat <= allowed) & ~(turn > TURN_G)
    moved = ~still & ~np.isnan(minutes.tat)
    long = (
        still
        & (window_sum(moved, LONG_MIN - 1, 0) <= LONG_KNOCKS)
        & (window_sum(still, LONG_MIN - 1, 0) >= LONG_SEEN_MIN)
    )
    return (window_sum(long, 0, look_ahead_min) > 0) | _put_down(minutes.tat, posture, still)


def _put_down(tat: Floats, posture: Floats, still: Bools) -> Bools:
    """The first `LONG_MIN` of each still run that began too abruptly for sleep."""
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    kept = ends - starts >= BRIEF_MIN
    lead_in = np.append(np.nan, window_mean(tat, BEFORE_MIN - 1, 0))
    flagged = np.zeros(len(tat), np.bool_)
    for start, end in zip(starts[kept].tolist(), ends[kept].tolist(), strict=True):
        first_hour = tat[start : min(end, start + PUT_DOWN_MIN)]
        lead_out = tat[end : min(end + AFTER_MIN, start + PUT_DOWN_MIN + 1)]
        picked_up = len(lead_out) and lead_out.mean() >= BUSY_TAT and not first_hour.any()
        unseen = np.isnan(lead_in[start])
        drift_g = np.ptp(posture[:, start : start + RIGID_MIN], axis=1).max()
        rigid = end - start >= RIGID_MIN and drift_g <= RIGID_G
        hour = end - start >= PUT_DOWN_MIN
        if (
            (rigid and lead_in[start] >= STIRRING_TAT)
            or ((hour or picked_up) and lead_in[start] >= BUSY_TAT)
            or (hour and unseen and (rigid or not first_hour.any()))
        ):
            flagged[start : min(end, start + LONG_MIN)] = True
    return flagged
