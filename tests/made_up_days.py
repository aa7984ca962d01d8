"""Invented days of counts with a known sleep time, for the tests of the papers' systems."""

from datetime import UTC, datetime

import numpy as np

from nightstand_analysis.recording import Family, Recording, Unit

START_S = int(datetime(2024, 1, 1, tzinfo=UTC).timestamp())


def regular_days(count, seed=0, jitter_min=20):
    """Days x 1440 counts: asleep from about 23:00 to 07:00, and busiest at 15:00."""
    random = np.random.default_rng(seed)
    clock = np.arange(1440)
    woke, slept = random.normal([420, 1380], jitter_min, (count, 2)).T[:, :, None]
    level = 150 + 250 * np.exp(-0.5 * ((clock - 900) / 120) ** 2)
    busy = 5 + random.gamma(3, level / 3, (count, 1440))
    stirring = (random.random((count, 1440)) < 0.08) * random.gamma(1, 25, (count, 1440))
    return np.rint(np.where((clock >= woke) & (clock < slept), busy, stirring))


def as_recording(days, zone=UTC, start_s=START_S):
    return Recording(start_s, 60, np.ravel(days), Unit.COUNTS, zone, family=Family.ACTIWATCH)
