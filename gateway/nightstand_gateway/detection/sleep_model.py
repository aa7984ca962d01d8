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


@dataclass(frozen=True)
class SleepModel:
    """Each of the `windows` has one of the `weights`. A window is the minutes before and after
    the one scored, and the most that one minute's TAT counts in its mean."""

    windows: tuple[tuple[int, int, int], ...]
    weights: tuple[float, ...] = ()
    bias: float = 0.0

    def features(self, movement: Floats) -> list[Floats]:
        """From TAT less the noise floor."""
        return [
            np.log1p(window_mean(np.minimum(movement, cap), before, after) / QUIET_TAT)
            for before, after, cap in self.windows
        ]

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
    windows = tuple((before, after, cap) for before, after, cap in stored["windows"])
    return SleepModel(windows, tuple(stored["weights"]), stored["bias"])
