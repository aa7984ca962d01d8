"""Sleep, active or no data for each window, from signal energy, and the paper's merge rules."""

from enum import IntEnum

import numpy as np

from nightstand_gateway.minutes import Bools, Floats, States

THRESHOLD_SHARE = 0.25
_FAR_OUT = 3.0


class Label(IntEnum):
    """What the sensor or the diary says. Only a diary says `OUTDOORS` or `NOT_WORN`."""

    NO_DATA = 0
    SLEEP = 1
    ACTIVE = 2
    OUTDOORS = 3
    NOT_WORN = 4

    @property
    def word(self) -> str:
        return self.name.lower()


def outliers(activity: Floats) -> Bools:
    """Negative values, and those far out (Tukey) among the logarithms of the moving minutes.

    The fence is at least ten times the upper quartile, so that steady activity keeps its peaks.
    """
    moving = np.log(activity[activity > 0])
    if not len(moving):
        return activity < 0
    lower, upper = np.quantile(moving, [0.25, 0.75])
    fence = float(np.exp(upper + max(_FAR_OUT * (upper - lower), np.log(10))))
    return (activity < 0) | (activity > fence)


def usual_threshold(activity: Floats) -> float:
    """A quarter of the mean activity, which follows the scale of any device's counts."""
    return THRESHOLD_SHARE * float(np.nanmean(activity))


def classify_windows(activity: Floats, window_min: int, threshold: float) -> States:
    """A `Label` for each window: active if the mean square exceeds `threshold` squared.

    A window with over half of its minutes missing is `NO_DATA`. The last may be short.
    """
    starts = np.arange(0, len(activity), window_min)
    known = ~np.isnan(activity)
    count = np.add.reduceat(known, starts, dtype=np.int64)
    energy = np.add.reduceat(np.where(known, activity, 0) ** 2, starts) / np.maximum(count, 1)
    labels = np.where(energy > threshold**2, Label.ACTIVE, Label.SLEEP).astype(np.uint8)
    labels[2 * count < np.diff(starts, append=len(activity))] = Label.NO_DATA
    return labels


def merge_runs(labels: States, p1: int, p2: int) -> States:
    """Give a run shorter than `p2` the state of the runs on its sides, if both exceed `p1`.

    Activity inside sleep is merged first, then sleep inside activity, in the order of the paper's
    rules. Missing data is never merged or bridged. Linear in time.
    """
    for inner, outer in ((Label.ACTIVE, Label.SLEEP), (Label.SLEEP, Label.ACTIVE)):
        starts = np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1]]))
        runs, lengths = labels[starts], np.diff(starts, append=len(labels))
        long = (runs == outer) & (lengths > p1)
        short = (runs == inner) & (lengths < p2)
        runs[1:-1][long[:-2] & short[1:-1] & long[2:]] = outer
        labels = np.repeat(runs, lengths)
    return labels
