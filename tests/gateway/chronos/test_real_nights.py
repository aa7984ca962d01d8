"""Two recorded nights through the simulator, the driver and TAT."""

import numpy as np
import pytest

from nightstand_sim.motion import Replay
from tests.benchmarks.chronos_nights import NIGHTS, PERIODS_S, expected_tat, tat_through_chronos


@pytest.fixture(scope="module", params=NIGHTS)
def night(real_data, request):
    folder = real_data / "replay"
    motion = Replay.from_csv(folder / f"{request.param}-20hz.csv.gz")
    return motion, expected_tat(folder / f"{request.param}-expected.csv")


@pytest.mark.parametrize("period_s", PERIODS_S)
def test_a_real_night_keeps_its_tat_with_2_percent_loss(night, period_s):
    motion, expected = night
    tat = tat_through_chronos(motion, rate_hz=1 / period_s, loss=0.02)
    assert tat.sum() == pytest.approx(expected.sum(), rel=0.05)
    assert np.corrcoef(tat, expected)[0, 1] >= 0.99
