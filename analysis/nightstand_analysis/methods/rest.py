"""The main rest period of one day, found from activity alone."""

import numpy as np

from nightstand_gateway.detection.moving_mean import window_mean
from nightstand_gateway.minutes import Floats


def find_rest(activity: Floats, first_end: int, least_level: float) -> tuple[int, int] | None:
    """The start and end of the best rest period that ends after `first_end`."""
    evidence = np.nan_to_num(2.2 - window_mean(np.log1p(activity), 45, 45))
    evidence[np.isnan(activity)] = -0.1
    total = np.append(0.0, np.cumsum(evidence))
    gain = total - np.minimum.accumulate(total)
    gain[: first_end + 1] = 0
    end = int(gain.argmax())
    return (int(total[:end].argmin()), end) if gain[end] > 0 else None
