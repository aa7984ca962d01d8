"""Runs of adjacent true values, the form in which bouts and periods are handled."""

import numpy as np

from nightstand_gateway.minutes import Bools, Ints


def find_runs(flags: Bools) -> tuple[Ints, Ints]:
    """The first index of each run, and the index after its last."""
    padded = np.zeros(len(flags) + 2, np.bool_)
    padded[1:-1] = flags
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def fill_runs(starts: Ints, ends: Ints, length: int) -> Bools:
    """The inverse of `find_runs`, for runs in rising order that do not overlap."""
    edges = np.concatenate([[0], np.column_stack([starts, ends]).ravel(), [length]])
    return np.repeat(np.arange(len(edges) - 1) % 2 == 1, np.diff(edges))


def join_runs(starts: Ints, ends: Ints, across: Bools) -> tuple[Ints, Ints]:
    """Join each run to the next where `across`, which has a value for each gap, is true."""
    if not len(starts):
        return starts, ends
    return starts[np.append(True, ~across)], ends[np.append(~across, True)]
