"""How well each stretch of minutes would do as a rest period: a linear model of its inside,
its start and its end (a conditional random field with one segment).

Activity is taken relative to the person's own busy level and the clock is not an input, so the
model serves any unit and any hour. The numbers in rest_model.json are written by
`python -m tests.training.rest_finder --write`.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources
from itertools import pairwise

import numpy as np

from nightstand_gateway.detection.windows import window_mean
from nightstand_gateway.minutes import Floats

SHORTEST_MIN = 30
_EDGE_BANDS_MIN = (-50, -20, -8, -3, -1, 0, 1, 3, 8, 20, 50)
_EDGE_SPANS_MIN = (5, 15, 45)
# Beside an edge, an unknown minute is taken for quiet wakefulness.
_UNKNOWN_SHARE = 0.15
_STILL_SHARE = 0.006
_FULLY_AWAKE_SHARE = 0.5
# Keeps the sums over a night on the scale of the edge features, for the sake of the penalty.
_INSIDE_SCALE = 1 / 30
_LEAST_EXPONENT = -300.0


@dataclass(frozen=True, eq=False)
class RestModel:
    inside: Floats
    start: Floats
    end: Floats

    def scores(self, inside: Floats, edge: Floats) -> tuple[Floats, Floats]:
        """From `features`: the score of starting, and of ending, at each boundary between
        minutes. A period's score is its start's plus its end's."""
        running = inside @ self.inside
        return edge @ self.start - running, edge @ self.end + running


@cache
def trained() -> RestModel:
    text = resources.files(__package__).joinpath("rest_model.json").read_text("utf-8")
    return RestModel(**{name: np.array(weights) for name, weights in json.loads(text).items()})


def features(share: Floats) -> tuple[Floats, Floats]:
    """For n minutes of activity as a share of the busy level, two tables of n + 1 rows: the
    running sums of each minute's features, and what lies on each side of each boundary."""
    known = ~np.isnan(share)
    capped = np.minimum(share, _FULLY_AWAKE_SHARE)
    level = np.log1p(10 * capped)
    by_minute = [np.ones(len(share)), level, share < _STILL_SHARE]
    by_minute += [np.log1p(30 * window_mean(capped, half, half)) for half in (5, 20, 60)]
    for half in (15, 45):
        around = window_mean(level, half, half)
        by_minute += [np.maximum(around - knee, 0) for knee in (0.4, 0.8)]
    inside = np.zeros((len(by_minute) + 1, len(share) + 1))
    np.cumsum([*np.where(known, by_minute, 0.0), ~known], axis=1, out=inside[:, 1:])

    reach = _EDGE_BANDS_MIN[-1]
    unknown = np.full(reach, _UNKNOWN_SHARE)
    filled = np.concatenate([[0.0], unknown, np.where(known, share, _UNKNOWN_SHARE), unknown])
    shares, levels = np.cumsum(filled), np.cumsum(np.log1p(10 * filled))

    def mean(running: Floats, first: int, last: int) -> Floats:
        count = len(share) + 1
        return (running[reach + last :][:count] - running[reach + first :][:count]) / (last - first)

    edge = [mean(levels, *band) for band in pairwise(_EDGE_BANDS_MIN)]
    for span in _EDGE_SPANS_MIN:
        edge += [np.log1p(30 * mean(shares, *side)) for side in ((-span, 0), (0, span))]
    return inside.T * _INSIDE_SCALE, np.array(edge).T


def posterior(starts: Floats, ends: Floats) -> tuple[Floats, Floats, Floats]:
    """Over all periods of at least `SHORTEST_MIN`, each weighted by exp(score): the log of the
    total weight, and the probability of each start and of each end. Works along the last axis."""
    tops = [scores.max(axis=-1, keepdims=True) for scores in (starts, ends)]
    start = np.exp(np.maximum(starts - tops[0], _LEAST_EXPONENT))[..., :-SHORTEST_MIN]
    end = np.exp(np.maximum(ends - tops[1], _LEAST_EXPONENT))[..., SHORTEST_MIN:]
    by_start, by_end = np.zeros(starts.shape), np.zeros(ends.shape)
    by_start[..., :-SHORTEST_MIN] = start * np.cumsum(end[..., ::-1], axis=-1)[..., ::-1]
    by_end[..., SHORTEST_MIN:] = end * np.cumsum(start, axis=-1)
    total = by_end.sum(axis=-1, keepdims=True)
    return (np.log(total) + tops[0] + tops[1])[..., 0], by_start / total, by_end / total
