import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nightstand_analysis.methods.functional.imputation import predictive_mean_fill
from nightstand_analysis.methods.phases import day_phases, error_by_functions
from nightstand_analysis.methods.study_settings import Fill, PhaseSettings
from nightstand_analysis.methods.undetermined import Undetermined
from nightstand_gateway.errors import NightstandError
from tests.made_up_days import regular_days


def wave(peak_min):
    return np.exp(4 + 2 * np.cos(2 * np.pi * (np.arange(1440) - peak_min) / 1440))[None]


@pytest.mark.parametrize("peak", [900, 730, 5])
def test_times_levels_and_trough_of_a_known_curve(peak):
    day = day_phases(wave(peak)).days[0]
    assert (day.acrophase_min, day.bathyphase_min) == (peak, (peak + 720) % 1440)
    assert (day.acrophase_level, day.bathyphase_level) == pytest.approx(np.exp([6, 2]), rel=1e-3)
    edge = np.log(np.exp(2) + 0.05 * (np.exp(6) - np.exp(2)))
    half = np.arccos((4 - edge) / 2) / (2 * np.pi) * 1440
    assert day.trough_width_min == pytest.approx(2 * half, abs=2)
    assert day.trough_start_min == pytest.approx((peak + 720 - half) % 1440, abs=2)
    assert day.cosinor.peak_min == pytest.approx(peak)


def test_sixty_missing_minutes_are_filled_and_sixty_one_drop_the_day():
    days = regular_days(3)
    days[0, 600:660] = days[1, 600:661] = np.nan
    found = day_phases(days)
    assert [day is not None for day in found.days] == [True, False, True]
    assert "1 of 3 days" in found.notes[0]
    assert found.mean_day.acrophase_min == pytest.approx(900, abs=45)


def test_zero_fill_digs_a_hole_at_the_peak_that_matching_does_not():
    days = wave(900)
    days[0, 870:930] = np.nan
    matched, zeroed = (day_phases(days, PhaseSettings(fill=fill)).days[0] for fill in Fill)
    assert matched.curve[900] == pytest.approx(np.exp(6), rel=0.03)
    assert zeroed.curve[900] < 0.7 * np.exp(6)


@given(st.integers(0, 1380), st.integers(0, 99))
def test_matching_is_seeded_and_fills_only_with_measured_values(start, seed):
    day = regular_days(1)[0]
    day[start : start + 60] = np.nan
    filled = predictive_mean_fill(day, seed)
    assert np.isin(filled, day).all()
    assert np.array_equal(filled[~np.isnan(day)], day[~np.isnan(day)])
    assert np.array_equal(filled, predictive_mean_fill(day, seed))


def test_a_day_alone_gives_what_it_gives_among_others():
    days = regular_days(6)
    days[:, 100:140] = np.nan
    alone, among = day_phases(days[4:5]).days[0], day_phases(days).days[4]
    assert alone.bathyphase_min == among.bathyphase_min
    assert alone.curve == pytest.approx(among.curve, rel=1e-5)


def test_the_error_vanishes_once_the_basis_holds_the_harmonic():
    day = 100 + 50 * np.sin(2 * np.pi * 6 * np.arange(1440) / 1440)
    errors = error_by_functions(day[None], PhaseSettings(penalty=0))
    assert [error.functions for error in errors] == list(range(7, 66, 2))
    assert [error.mse for error in errors[:5]] == pytest.approx([1250, 1250, 1250, 0, 0], abs=1e-6)


def test_gcv_can_choose_the_penalty():
    noisy = 200 + np.random.default_rng(0).normal(0, 40, (5, 1440)) + wave(900) / 20
    assert day_phases(noisy, PhaseSettings(penalty=None)).penalty > 1e5


@pytest.mark.parametrize("level", [0.0, 7.0, np.nan])
def test_flat_or_missing_days_have_no_phases(level):
    with pytest.raises(Undetermined, match="activity varies"):
        day_phases(np.full((3, 1440), level))


@pytest.mark.parametrize("setting", [{"functions": 16}, {"penalty": -1}, {"penalty": np.nan}])
def test_impossible_settings_are_refused(setting):
    with pytest.raises(NightstandError, match="Give a"):
        PhaseSettings(**setting)
