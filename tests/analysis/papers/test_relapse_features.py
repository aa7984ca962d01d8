import numpy as np
import pytest

from nightstand_analysis.methods.local_days import local_days
from nightstand_analysis.methods.relapse.features import Feature, daily_features
from nightstand_analysis.methods.relapse.rhythm_series import trailing_stability
from nightstand_analysis.methods.relapse.sleep_periods import find_sleep_periods
from tests.made_up_days import START_S, regular_days


def square_days(count):
    """Still from 23:00 to 07:00, and 100 counts otherwise."""
    days = np.zeros((count, 1440))
    days[:, 420:1380] = 100
    return days


@pytest.mark.parametrize("idle", [0, 3])
def test_sleep_is_found_from_23_to_7_whatever_the_device_idles_at(idle):
    starts, ends = find_sleep_periods(square_days(3).ravel() + idle)
    assert starts == pytest.approx([1380, 2820], abs=1)
    assert ends == pytest.approx([1860, 3300], abs=1)


def test_half_an_hour_up_does_not_end_sleep_and_two_still_hours_do_not_begin_it():
    days = square_days(2)
    days[1, 200:230], days[0, 700:820] = 100, 0
    starts, ends = find_sleep_periods(days.ravel())
    assert [*starts, *ends] == pytest.approx([1380, 1860], abs=1)


def test_a_night_whose_end_is_missing_is_left_out():
    days = square_days(3)
    days[1, 300:600] = np.nan
    assert find_sleep_periods(days.ravel())[0] == pytest.approx([2820], abs=1)


def test_every_feature_of_a_worked_day():
    days = square_days(9)
    days[7, [100, 102]], days[7, 200:205] = 10, 60
    days[7, 600:609] = days[7, 700:710] = days[7, 800:890] = days[7, 1000:1091] = 0
    activity = days.ravel()
    found = daily_features(activity, activity > 40, local_days(START_S, len(activity)))
    # The median of an even window turns still one minute after the activity does.
    minutes = 479
    expected = {
        Feature.ASSUMED_SLEEP_MIN: minutes,
        Feature.ACTUAL_WAKE_MIN: 5,
        Feature.ACTUAL_WAKE_PERCENT: 500 / minutes,
        Feature.ACTUAL_SLEEP_MIN: minutes - 5,
        Feature.ACTUAL_SLEEP_PERCENT: 100 - 500 / minutes,
        Feature.SLEEP_EFFICIENCY: 1 - 5 / minutes,
        Feature.SLEEP_BOUTS: 2,
        Feature.WAKE_BOUTS: 1,
        Feature.MOVING_MIN: 7,
        Feature.IMMOBILE_MIN: minutes - 7,
        Feature.IMMOBILE_BOUTS: 4,
        Feature.BRIEF_IMMOBILE_BOUTS: 1,
        Feature.FRAGMENTATION: 700 / minutes + 25,
        Feature.TOTAL_ACTIVITY: 320,
        Feature.NAPS: 2,
        Feature.NAP_MIN: 100,
    }
    assert {name: found.series(name)[7] for name in expected} == pytest.approx(expected)
    rhythm = [found.series(name)[6] for name in (Feature.IS, Feature.L5, Feature.M10, Feature.IV)]
    assert rhythm == pytest.approx([1, 0, 100, 14 / 167 / (2 / 9)])
    assert np.isnan(found.series(Feature.IS)[:6]).all()


def test_daily_stability_uses_only_the_past_and_skips_unworn_days():
    days = regular_days(14)
    days[9] = np.nan
    series = trailing_stability(days)
    assert np.flatnonzero(~np.isnan(series)).tolist() == [6, 7, 8, 10, 11, 12, 13]
    assert np.array_equal(series[:12], trailing_stability(days[:12]), equal_nan=True)
