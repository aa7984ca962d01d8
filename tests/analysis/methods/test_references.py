"""The standard methods against their vendors' own output, and ours against labels."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from nightstand_analysis import read, score
from nightstand_analysis.methods import non_wear, rhythm, sleep_wake
from nightstand_analysis.methods.local_days import local_days
from nightstand_gateway.detection import detect
from nightstand_gateway.minutes import State
from tests.labelled_data import actiware_epochs, actiware_week, kappa, lab_nights


@pytest.fixture
def actilife(real_data):
    return lambda ending: real_data / f"actilife-scored/GT3XPlus-RawData-Day01{ending}"


@pytest.mark.parametrize(("method", "name"), [("cole-kripke", "ColeKripke"), ("sadeh", "Sadeh")])
def test_no_minute_differs_from_actilife(actilife, method, name):
    theirs = pd.read_csv(actilife(f"-{name}.csv"))["Sleep or Awake?"] == "S"
    for ending in (".agd", f"-{name}.csv"):
        states = score(read(actilife(ending)), method, non_wear="none").states
        assert np.array_equal(states == State.SLEEP, theirs)


def test_choi_finds_actilifes_periods_at_each_setting(actilife):
    counts = pd.read_csv(actilife("-10sec60sec.csv")).axis1
    names = ["min_period_len", "min_window_len", "spike_tolerance"]
    for setting, periods in pd.read_csv(actilife("-Choi-periods.csv")).groupby(names):
        theirs = np.repeat(~periods.wear.to_numpy(), periods.length)
        assert np.array_equal(non_wear.choi(counts, *setting), theirs), setting


def assert_as_actiware(counts, wake, epoch_s, threshold):
    scored = ~np.isnan(wake)
    assert scored.mean() > 0.5
    assert np.array_equal(sleep_wake.oakley(counts, epoch_s, threshold)[scored], wake[scored] == 0)


def test_no_epoch_differs_from_actiware(real_data):
    for path in sorted(real_data.glob("insomnia-couples/CLIENT/*"))[:6]:
        week = actiware_week(path)
        assert_as_actiware(week.counts, week.wake, 60, 20)
    (path,) = real_data.glob("formats/actiware-csv/*rpx_eng*")
    table, inner = actiware_epochs(path), slice(4, -4)
    asleep = sleep_wake.oakley(read(path).activity, 30, 40)
    assert np.array_equal(asleep[inner], table["Sleep/Wake"][inner] == "0")


def test_the_reference_rhythm(real_data):
    recording = read(real_data / "pyactigraphy-examples/example_01.AWD")
    days = local_days(recording.start_s, len(recording.activity))
    first = days.dates.index(date(1918, 1, 25))
    grid = days.grid(recording.activity)[first : first + 9]
    low, high, fit = rhythm.least_active(grid), rhythm.most_active(grid), rhythm.cosinor(grid)
    assert round(rhythm.interdaily_stability(grid), 6) == 0.621501
    assert round(rhythm.intradaily_variability(grid), 6) == 0.813438
    assert (round(low.level, 4), low.onset_min) == (13.8178, 66)
    assert (round(high.level, 4), high.onset_min) == (309.6924, 454)
    assert round(rhythm.relative_amplitude(low.level, high.level), 6) == 0.914576
    assert np.round([fit.mesor, fit.amplitude, fit.peak_min / 60], 3).tolist() == [
        177.708,
        165.235,
        13.835,
    ]


@pytest.mark.slow
def test_the_stored_scorer_holds_its_kappa(real_data):
    """On the people it was fitted to: a guard only. docs/accuracy.md has the figure to quote."""
    nights = lab_nights(real_data)
    truth = np.concatenate([night.asleep for night in nights])
    found = np.concatenate([detect(night.minutes) == State.SLEEP for night in nights])
    assert kappa(truth[~np.isnan(truth)] == 1, found[~np.isnan(truth)]) >= 0.38


@pytest.mark.slow
def test_the_stored_rest_finder_holds_its_kappa(real_data):
    """As above, and from the files through the reader."""
    truth, found = [], []
    for path in sorted(real_data.glob("insomnia-couples/*/*")):
        week = actiware_week(path)
        truth.append(week.rest[week.judged])
        found.append(score(read(path)).rest[week.judged])
    assert kappa(np.concatenate(truth), np.concatenate(found)) >= 0.92
