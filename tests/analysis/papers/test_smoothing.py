import json

import numpy as np
import pytest
from scipy.optimize import minimize

from nightstand_analysis.methods.functional.positive import fit_positive
from nightstand_analysis.methods.functional.smoothing import (
    MINUTE_MIDDLES,
    bspline_basis,
    fourier_basis,
    smooth_days,
)
from tests.made_up_days import regular_days

ANGLE = 2 * np.pi * MINUTE_MIDDLES / 1440


@pytest.fixture(scope="module")
def oracle(real_data):
    return json.loads((real_data / "oracles/smoothing.json").read_text())


@pytest.fixture(scope="module")
def days27(real_data):
    return np.loadtxt(real_data / "oracles/days27.csv", delimiter=",")


@pytest.mark.parametrize(
    ("name", "basis"), [("bspline_order5_60_knots", bspline_basis), ("fourier_15", fourier_basis)]
)
def test_freedom_gcv_and_fit_match_r(oracle, days27, name, basis):
    known = oracle[name]
    assert basis().values.shape == (1440, known["n_basis"])
    for at, power in enumerate(known["log10_lambda"]):
        smooth = smooth_days(days27, basis(), 10.0**power)
        assert smooth.degrees_of_freedom == pytest.approx(known["df"][at], abs=1e-6)
        assert smooth.gcv == pytest.approx(known["mean_gcv"][at], abs=1e-6)
        fit = smooth.curves[0, oracle["at_minutes"]]
        assert fit == pytest.approx(known["day0_fit"][at], abs=1e-6)


def test_gcv_chooses_a_penalty_at_least_as_good_as_any_that_r_tried(oracle, days27):
    best = min(oracle["bspline_order5_60_knots"]["mean_gcv"])
    assert smooth_days(days27, bspline_basis()).gcv <= best + 1e-6


def test_the_positive_fit_is_no_worse_than_r(oracle, days27):
    known = oracle["positive_fourier_15"]
    fit = fit_positive(days27[:3], 15, known["lambda"])
    for day, log_curve, ours, theirs in zip(
        days27, fit.log_curves, fit.objective, known["days"], strict=False
    ):
        curvature = np.roll(log_curve, 1) - 2 * log_curve + np.roll(log_curve, -1)
        objective = np.mean((day - np.exp(log_curve)) ** 2) + 1e4 * np.sum(curvature**2)
        assert objective <= theirs["objective"]
        assert ours == pytest.approx(objective, rel=1e-5)


def test_a_straight_line_costs_no_roughness():
    line = (3 + MINUTE_MIDDLES / 10)[None]
    assert smooth_days(line, bspline_basis(), 1e7).curves == pytest.approx(line, abs=1e-4)


def test_a_harmonic_shrinks_by_the_textbook_factor():
    wave = np.sin(3 * ANGLE)[None]
    factor = 1 / (1 + 1e7 * (3 * 2 * np.pi / 1440) ** 4)
    assert smooth_days(wave, fourier_basis(), 1e7).curves == pytest.approx(factor * wave)


def test_gcv_smooths_noise_away():
    truth = 100 * np.sin(ANGLE)
    noisy = truth + np.random.default_rng(0).normal(0, 80, (5, 1440))
    chosen, free = (smooth_days(noisy, bspline_basis(), penalty) for penalty in (None, 0))
    assert np.std(chosen.curves - truth) < 0.5 * np.std(free.curves - truth)


def test_the_positive_fit_recovers_an_exponential_of_harmonics():
    truth = np.exp(3 + 2 * np.sin(ANGLE) - np.cos(4 * ANGLE))
    assert fit_positive(truth[None], 15, 0).curves[0] == pytest.approx(truth, rel=1e-4)


def test_a_general_optimiser_cannot_improve_the_positive_fit():
    day, basis = regular_days(1), fourier_basis()
    fit = fit_positive(day, 15, 1e4)

    def objective(at):
        return np.mean((day - np.exp(basis.values @ at)) ** 2) + 1e4 * at @ basis.roughness @ at

    other = minimize(objective, np.linalg.lstsq(basis.values, fit.log_curves[0])[0])
    assert fit.converged[0]
    assert fit.objective[0] <= other.fun * (1 + 1e-7)
