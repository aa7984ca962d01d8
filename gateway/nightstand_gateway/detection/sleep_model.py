"""Asleep or awake: a logistic model on the logarithms of a few windowed means of TAT.

The numbers in sleep_model.json are written by `python -m tests.training.scorer --write`.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from nightstand_gateway.detection.windows import window_mean
from nightstand_gateway.minutes import Bools, Floats

# Means well below this are all alike to the model, which keeps it deaf to sensor noise.
QUIET_TAT = 20.0
# How far the long window may exceed the middle one, so that a nap shows between busy spells.
LONG_WINDOW_LEAD = 1.1


@dataclass(frozen=True)
class SleepModel:
    """`windows` are minutes before and after the one scored: a short, a middle and a long one.
    Each has one of the `weights`."""

    windows: tuple[tuple[int, int], ...]
    weights: tuple[float, ...] = ()
    bias: float = 0.0

    def features(self, movement: Floats) -> list[Floats]:
        """From TAT less the noise floor."""
        short, middle, long = (
            np.log1p(window_mean(movement, *window) / QUIET_TAT) for window in self.windows
        )
        return [short, middle, np.minimum(long, middle + LONG_WINDOW_LEAD)]

    def asleep(self, movement: Floats) -> Bools:
        odds = np.full(len(movement), self.bias)
        for weight, feature in zip(self.weights, self.features(movement), strict=True):
            odds += weight * feature
        return odds > 0


@cache
def trained(name: str) -> SleepModel:
    """The model "final", or "now", which looks only back."""
    text = resources.files(__package__).joinpath("sleep_model.json").read_text("utf-8")
    stored = json.loads(text)[name]
    windows = tuple((before, after) for before, after in stored["windows"])
    return SleepModel(windows, tuple(stored["weights"]), stored["bias"])
