import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nightstand_analysis.methods.functional.registration import register_days

TIME = np.linspace(0, 1, 1441)
PEAKS = ((3, 0.35, 0.04), (2, 0.55, 0.03), (4, 0.78, 0.04))


def three_peaks(time, gains=(1, 1, 1)):
    return sum(
        gain * height * np.exp(-0.5 * ((time - centre) / width) ** 2)
        for gain, (height, centre, width) in zip(gains, PEAKS, strict=True)
    )


def last_peak_width(curves):
    peak = np.atleast_2d(curves)[:, 970:1300]
    return np.sum(peak > peak.max(axis=1, keepdims=True) / 2, axis=1)


def test_real_days_lose_half_their_variance_within_41_minutes_of_warp(real_data):
    curves = np.loadtxt(real_data / "oracles/smooth27.csv", delimiter=",")
    found = register_days(curves)
    minutes = np.arange(1441)
    warped = [
        np.interp(minutes + shift, minutes, curve)
        for shift, curve in zip(found.shift_min, curves, strict=True)
    ]
    reduction = 1 - np.var(warped, axis=0).mean() / curves.var(axis=0).mean()
    assert reduction >= 0.5
    assert found.variance_reduction == pytest.approx(reduction)
    assert np.abs(found.shift_min).mean() <= 41


def test_known_warps_of_up_to_an_hour_are_recovered_whatever_the_height():
    warps = TIME + np.linspace(-0.04, 0.04, 12)[:, None] * np.sin(np.pi * TIME)
    heights = np.random.default_rng(0).uniform(0.6, 1.6, (12, 1))
    found = register_days(heights * three_peaks(warps))
    undone = np.array([np.interp(TIME, warp, TIME) for warp in warps])
    assert np.abs(found.shift_min - 1440 * (undone - TIME))[:, 450:1180].mean() < 5
    widths = last_peak_width(found.curves) / last_peak_width(three_peaks(TIME))
    assert widths == pytest.approx(1, abs=0.06)


def test_days_that_differ_only_in_height_are_not_warped():
    found = register_days(np.linspace(0.3, 3, 8)[:, None] * three_peaks(TIME))
    assert np.abs(found.shift_min).max() < 1


def test_a_peak_a_third_taller_than_usual_keeps_its_width():
    curves = np.array([three_peaks(TIME)] * 7 + [three_peaks(TIME, (1, 1, 1.33))])
    widths = last_peak_width(register_days(curves).curves) / last_peak_width(curves)
    assert widths == pytest.approx(1, abs=0.1)


@given(st.integers(0, 10**6), st.integers(2, 6), st.sampled_from([1e-6, 1.0, 1e6]))
def test_warps_rise_strictly_and_fix_both_ends(seed, count, unit):
    curves = unit * np.random.default_rng(seed).normal(size=(count, 289)).cumsum(axis=1)
    shift = register_days(curves).shift_min
    assert np.all(np.diff(shift + np.linspace(0, 1440, 289)) > 0)
    assert shift[:, [0, -1]] == pytest.approx(0, abs=1e-9)


def test_identical_days_stay_as_they_are():
    assert not register_days(np.tile(three_peaks(TIME), (4, 1))).shift_min.any()
