"""From a wearable's own clock to the hub's, by the packets that arrived soonest."""

import math

import numpy as np

from nightstand_gateway.devices.interface import Samples
from nightstand_gateway.minutes import Floats

_WINDOW_S = 10.0
_JITTER_S = 0.1
_STEP_S = 30.0


class Timeline:
    """Only differences of the device's times count, as its date may be anything.

    No sample is placed after its arrival. A device that falls behind, by a slow clock or by
    dropping samples unseen, is moved up, which leaves a gap and so lowers the minute's coverage.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._offset = math.inf
        self._least_lag = math.inf
        self._window_ends = -math.inf
        self._placed_until = -math.inf

    def place(self, device_times: Floats, xyz_g: Floats, arrival: float) -> Samples | None:
        """None if the samples have no room after those already placed."""
        lag = arrival - device_times[-1] - self._offset
        if not 0 <= lag < _STEP_S:
            self._offset = arrival - device_times[-1]
            lag = 0.0
        self._least_lag = min(self._least_lag, lag)
        if arrival >= self._window_ends:
            if self._least_lag > _JITTER_S:
                self._offset += self._least_lag
            self._least_lag = math.inf
            self._window_ends = arrival + _WINDOW_S
        times = device_times + self._offset
        if times[-1] - self._placed_until < 1e-4 * len(times):
            return None
        if times[0] <= self._placed_until:
            times = np.linspace(self._placed_until, times[-1], len(times) + 1)[1:]
        self._placed_until = times[-1]
        return Samples(times, xyz_g, self._rate_hz)
