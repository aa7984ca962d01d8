"""Small cases that can be checked by hand."""

from datetime import datetime, time
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from nightstand_analysis import Recording, analyze, score
from nightstand_analysis.diary import DiaryEntry, DiaryKind
from nightstand_analysis.methods import non_wear, rhythm, sleep_wake
from nightstand_analysis.methods.sleep_measures import sleep_measures
from nightstand_analysis.recording import Unit
from nightstand_gateway.errors import NightstandError
from nightstand_gateway.minutes import State
from tests.made_up_days import START_S, as_recording, regular_days


def runs(*pairs):
    return np.repeat(*zip(*pairs, strict=True))


def test_one_count_wakes_its_neighbours_by_their_weights():
    lone = runs((0, 10), (1400, 1), (0, 10))
    # 14 x 0.001 x weight reaches 1 for the weights 74, 230, 76 and 106.
    assert (np.flatnonzero(~sleep_wake.cole_kripke(lone)) - 10).tolist() == [-1, 0, 1, 4]
    assert (np.flatnonzero(~sleep_wake.oakley(lone / 2)) - 10).tolist() == [-1, 0, 1]


def test_websters_rules():
    for awake, lost in ((3, 0), (4, 1), (10, 3), (15, 4)):
        assert sleep_wake.webster(runs((False, awake), (True, 30))).sum() == 30 - lost
    assert not sleep_wake.webster(runs((False, 10), (True, 6), (False, 10))).any()


def test_the_non_wear_rules():
    spiked = runs((50, 5), (0, 45), (9, 2), (0, 45), (50, 5))
    assert (non_wear.choi(spiked).sum(), non_wear.van_someren(spiked).sum()) == (92, 0)
    assert [non_wear.van_someren(runs((5, 1), (0, n))).sum() for n in (60, 61)] == [0, 61]
    assert non_wear.long_stillness(runs((90, 5), (3, 200), (90, 5))).sum() == 200


def test_a_nights_measures():
    wake, sleep = State.WAKE, State.SLEEP
    states = runs(
        (wake, 20),
        (sleep, 100),
        (wake, 15),
        (sleep, 200),
        (State.NO_DATA, 30),
        (sleep, 60),
        (wake, 5),
    )
    found = sleep_measures(states.astype(np.uint8), states == wake)
    assert (found.total_sleep_min, found.awakenings) == (360, 1)
    assert abs(found.onset - 20) <= 1 and found.efficiency == pytest.approx(90)


def test_the_rhythm_of_identical_days_is_not_moved_by_missing_minutes():
    days = np.tile(100 + 80 * np.cos(2 * np.pi * (np.arange(1440) - 900) / 1440), (4, 1))
    days[1, 300:900] = np.nan
    fit = rhythm.cosinor(days)
    assert (fit.mesor, fit.amplitude, fit.peak_min) == pytest.approx((100, 80, 900), abs=0.51)
    assert rhythm.interdaily_stability(days) == pytest.approx(1)
    assert rhythm.most_active(days).onset_min in (600, 601)
    assert rhythm.sleep_regularity_index([[0] * 1440, [0] * 1080 + [1] * 360]) == 50


@pytest.mark.parametrize("shift_h", [0, 10])
def test_nights_are_found_also_for_one_who_sleeps_by_day(shift_h):
    days = np.roll(regular_days(6, jitter_min=0), 60 * shift_h)
    nights = [night for night in analyze(as_recording(days)).nights if night.complete]
    assert len(nights) >= 5
    for night in nights:
        start, end = (at.timestamp() / 3600 - shift_h for at in (night.rest_start, night.rest_end))
        assert (start % 24, end % 24) == pytest.approx((23, 7), abs=0.2)


def test_sleep_in_two_pieces_is_one_night():
    days = regular_days(4, jitter_min=0)
    days[:, 120:210] = days[:, 720:810]
    night = analyze(as_recording(days)).nights[2]
    assert night.rest_min > 460 and 85 <= night.wake_after_onset_min < 150


def test_days_of_23_and_25_hours_and_a_gap_add_up():
    zone = ZoneInfo("Europe/Oslo")
    for date, minutes in (((3, 30), 1380), ((10, 26), 1500)):
        days = regular_days(4)
        days[1, 600:700] = np.nan
        start_s = int(datetime(2024, *date, tzinfo=zone).timestamp())
        day = analyze(as_recording(days, zone, start_s)).days[1]
        assert (day.minutes, day.missing_min, day.off_wrist_min) == (minutes, 100, 0)


def test_a_diary_gives_the_rest_period_and_the_time_not_worn():
    night = DiaryEntry(DiaryKind.NIGHT, START_S + 22 * 3600, START_S + 32 * 3600)
    off = DiaryEntry(DiaryKind.NOT_WORN, START_S + 36 * 3600, START_S + 37 * 3600)
    found = analyze(as_recording(regular_days(3, jitter_min=0)), diary=[night, off])
    (noted,) = (each for each in found.nights if each.from_diary)
    assert noted.rest_start.time() == time(22) and abs(noted.latency_min - 60) < 12
    assert found.days[1].off_wrist_min == 60


def test_a_method_for_counts_refuses_tat():
    with pytest.raises(NightstandError, match="for counts"):
        score(Recording(START_S, 60, np.zeros(100), Unit.TAT), "sadeh")


@pytest.mark.parametrize("unit", Unit)
@pytest.mark.parametrize("activity", [[5.0], [np.nan] * 3000, [0.0] * 15_000, [700.0] * 15_000])
def test_too_little_or_flat_data_gives_null_and_a_note(unit, activity):
    found = analyze(Recording(START_S, 60, np.array(activity), unit)).to_dict()
    assert found["rhythm"]["is"] is None and any("IS and IV" in note for note in found["notes"])
    assert {day["anomaly_score"] for day in found["days"]} == {None}


def test_a_long_nap_on_the_first_afternoon_is_no_complete_night():
    days = regular_days(3)
    days[0, 840:1050] = days[0, 60:270]
    first, second, *_ = analyze(as_recording(days.ravel()[780:], start_s=START_S + 780 * 60)).nights
    assert first.rest_start.hour in (13, 14) and (first.complete, second.complete) == (False, True)
