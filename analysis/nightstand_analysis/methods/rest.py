"""The main rest period of one day, found from activity alone."""

import numpy as np
from numpy.typing import ArrayLike

from nightstand_analysis.methods.rest_model import (
    SHORTEST_MIN,
    RestModel,
    features,
    posterior,
    trained,
)
from nightstand_gateway.minutes import Floats

# The 90th percentile of an ordinary day, in Actiwatch counts and also in TAT.
USUAL_BUSY_LEVEL = 600.0
# With less than this seen the usual level stands in for the person's own, fading out by twice it.
OWN_LEVEL_FROM_MIN = 600
# As shares of the usual level: the least that counts as busy, and the most a watch idles at.
LEAST_BUSY_SHARE = 1 / 15
MOST_IDLE_SHARE = 1 / 15
# A period busier than this share of the busy level is no rest, however well it scores.
MOST_RESTFUL_SHARE = 0.25
# Another piece of sleep belongs to the same night if it is this long, this quiet and this near.
PIECE_MIN = 120
PIECE_SHARE = 0.06
PIECE_GAP_MIN = 180
# A longer period is mostly a quiet day. Each minute then costs more, until the stillest is left.
LONGEST_MIN = 840
_MINUTE_COSTS = (0.0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16)
_RULED_OUT = -1e4


def busy_share(activity: ArrayLike, usual_level: float = USUAL_BUSY_LEVEL) -> Floats:
    """Activity above the watch's idle reading as a share of the person's busy level, up to 2."""
    values = np.asarray(activity, dtype=np.float64)
    seen = values[~np.isnan(values)]
    idle, busy = np.percentile(seen, [5, 90])
    idle = min(idle, MOST_IDLE_SHARE * usual_level)
    own = max(busy - idle, LEAST_BUSY_SHARE * usual_level)
    trust = min(max(len(seen) / OWN_LEVEL_FROM_MIN - 1, 0), 1)
    share: Floats = np.clip((values - idle) / (own**trust * usual_level ** (1 - trust)), 0, 2)
    return share


def find_rest(
    activity: ArrayLike,
    ends_after: int = 0,
    usual_level: float = USUAL_BUSY_LEVEL,
    model: RestModel | None = None,
) -> tuple[int, int] | None:
    """The first minute of the main rest and the minute after it, in a day or so of activity per
    minute (NaN is unknown). Only rest that ends later than minute `ends_after` counts.

    Each end is the median of its distribution under the model. Long, quiet pieces of sleep near
    the best one are joined to it.
    """
    values = np.asarray(activity, dtype=np.float64)
    if len(values) <= max(ends_after, SHORTEST_MIN) or np.isnan(values[ends_after:]).all():
        return None
    share = busy_share(values, usual_level)
    starts, ends = (model or trained()).scores(*features(share))
    ends[: ends_after + 1] = _RULED_OUT

    def best(first: int, last: int, most_share: float) -> tuple[int, int] | None:
        if last - first <= SHORTEST_MIN or last <= ends_after:
            return None
        start, end = (
            first + at for at in _likeliest(starts[first : last + 1], ends[first : last + 1])
        )
        seen = share[start:end][~np.isnan(share[start:end])]
        return (start, end) if len(seen) and seen.mean() <= most_share else None

    def belongs(piece: tuple[int, int]) -> bool:
        gap_min = max(start - piece[1], piece[0] - end)
        if max(end, piece[1]) - min(start, piece[0]) > LONGEST_MIN:
            return False
        seen_min = np.count_nonzero(~np.isnan(share[slice(*piece)]))
        return bool(seen_min >= max(PIECE_MIN, gap_min) and gap_min <= PIECE_GAP_MIN)

    found = best(0, len(share), MOST_RESTFUL_SHARE)
    if found is None:
        return None
    start, end = found
    while (piece := best(0, start, PIECE_SHARE)) and belongs(piece):
        start = piece[0]
    while (piece := best(end, len(share), PIECE_SHARE)) and belongs(piece):
        end = piece[1]
    return start, end


def _likeliest(starts: Floats, ends: Floats) -> tuple[int, int]:
    for cost in _MINUTE_COSTS:
        charge = cost * np.arange(len(starts))
        _, by_start, by_end = posterior(starts + charge, ends - charge)
        start, end = (int((chance.cumsum() < 0.5).sum()) for chance in (by_start, by_end))
        if end - start <= LONGEST_MIN:
            break
    return start, end
