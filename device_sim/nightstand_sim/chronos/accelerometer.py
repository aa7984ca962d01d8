"""The packets of ACC mode: motion through an 8-bit sensor, with noise, jitter and loss."""

from collections.abc import Iterator

import numpy as np

from nightstand_sim.chronos.settings import Sensor, Settings
from nightstand_sim.motion import Motion

_COUNTS_PER_G = {Sensor.CMA3000: 56, Sensor.BMA250: 64}
_AXES_SENT = {Sensor.CMA3000: [0, 1, 2], Sensor.BMA250: [1, 0, 2]}
_BLOCK = 1024


def packets(
    motion: Motion, settings: Settings, rng: np.random.Generator, start: float
) -> Iterator[tuple[float, bytes, bool]]:
    """For ever: a packet's Unix time of arrival, its four bytes, and whether it gets through."""
    period_s = 1 / settings.rate_hz
    while True:
        taken = start + period_s * np.arange(1, _BLOCK + 1)
        start = float(taken[-1])
        felt_g = motion.sample(taken) + rng.normal(0, settings.noise_g, (_BLOCK, 3))
        counts = np.rint(felt_g[:, _AXES_SENT[settings.sensor]] * _COUNTS_PER_G[settings.sensor])
        block = np.ones((_BLOCK, 4), dtype=np.int8)
        block[:, 1:] = np.clip(counts, -128, 127)
        late_s = np.clip(rng.normal(0, settings.jitter_s, _BLOCK), -period_s / 3, period_s / 3)
        through = (rng.random(_BLOCK) >= settings.loss) & motion.covers(taken)
        each = block.view("V4").ravel().tolist()
        yield from zip((taken + late_s).tolist(), each, through.tolist(), strict=True)
