from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score

from nightstand_analysis.diary import DiaryEntry, DiaryKind
from nightstand_analysis.methods.diary_matching.energy import (
    Label,
    classify_windows,
    merge_runs,
    outliers,
)
from nightstand_analysis.methods.diary_matching.hours import diary_minutes, hour_labels
from nightstand_analysis.methods.diary_matching.matching import (
    Cause,
    figure_of_merit,
    match_diary,
)
from nightstand_analysis.methods.diary_matching.sampling_rate import check_epochs, check_samples
from nightstand_analysis.methods.study_settings import DiarySettings
from nightstand_analysis.methods.undetermined import Undetermined
from tests.made_up_days import START_S, regular_days


def labels(letters):
    return np.array(["-SAON".index(letter) for letter in letters], dtype=np.uint8)


def entry(kind, from_hour, to_hour):
    return DiaryEntry(kind, START_S + round(3600 * from_hour), START_S + round(3600 * to_hour))


def nights(count):
    return [entry(DiaryKind.NIGHT, 24 * day + 23, 24 * day + 31) for day in range(count)]


def test_windows_are_classified_by_mean_square():
    activity = np.array([0, 0, 0, 21, 10, 10, 10, 10, np.nan, np.nan, np.nan, 99, 99])
    assert np.array_equal(classify_windows(activity, 4, 10), labels("AS-A"))


def test_a_glitch_is_an_outlier_and_a_brisk_walk_is_not():
    activity = np.tile([0.0, 150, 200, 300], 50)
    activity[[10, 20, 30]] = 2500, 65535, -1
    assert np.flatnonzero(outliers(activity)).tolist() == [20, 30]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("SSSAASSS", "SSSSSSSS"),
        ("AAASAAA", "AAAAAAA"),
        ("SSSAAASSS", "SSSAAASSS"),
        ("SSASSS", "SSASSS"),
        ("SSS-SSS", "SSS-SSS"),
        ("SSSA-SSS", "SSSA-SSS"),
    ],
)
def test_a_run_under_p2_between_runs_over_p1_is_merged(before, after):
    assert np.array_equal(merge_runs(labels(before), 2, 3), labels(after))


@given(st.text("-SA", min_size=1, max_size=40), st.integers(0, 4), st.integers(1, 6))
def test_merging_never_touches_missing_data_or_adds_a_change_of_state(text, p1, p2):
    before = labels(text)
    after = merge_runs(before, p1, p2)
    assert np.array_equal(after == Label.NO_DATA, before == Label.NO_DATA)
    assert np.all((np.diff(after) == 0) | (np.diff(before) != 0))


def test_a_diary_of_nights_implies_the_days_between_but_not_a_forgotten_night():
    diary = [*nights(2), nights(4)[3], entry(DiaryKind.OUTDOORS, 34, 36)]
    diary += [entry(DiaryKind.NOT_WORN, 40, 41), entry(DiaryKind.NAP, 37.25, 38)]
    hours = hour_labels(diary_minutes(diary, START_S, 104 * 60))
    day = "AAAOOASAANAAAAAA"
    assert np.array_equal(hours, labels(f"{'-' * 23}{'S' * 8}{day}{'S' * 8}{'-' * 40}{'S' * 8}-"))


def test_an_hourly_diary_implies_nothing():
    diary = [*nights(2), entry(DiaryKind.ACTIVE, 32, 33)]
    assert np.array_equal(hour_labels(diary_minutes(diary, START_S, 3600))[31:34], labels("-A-"))


def test_merit_counts_only_hours_that_both_have():
    merit = figure_of_merit(labels("SSSAOAA-NS"), labels("SSAAASASS-"))
    assert (merit.hours, merit.agreement) == (7, 5 / 7)
    assert merit.kappa == pytest.approx(cohen_kappa_score(list("SSSAAAA"), list("SSAAASA")))


def test_each_mismatch_gets_its_cause_and_each_day_its_error():
    days = regular_days(5, jitter_min=0)
    days[1, 420:480] = 0
    days[2, 600:720] = np.nan
    diary = [*nights(4), entry(DiaryKind.NAP, 72 + 13, 72 + 16)]
    match, _ = match_diary(days.ravel(), START_S, diary, UTC)
    assert [(f"{m.start:%d %H}-{m.end:%H}", m.sensor, m.cause) for m in match.mismatches] == [
        ("02 07-08", "sleep", Cause.TIMING),
        ("03 10-12", "no_data", Cause.GAP),
        ("04 13-14", "active", Cause.TIMING),
        ("04 14-15", "active", Cause.DOUBTFUL_ENTRY),
        ("04 15-16", "active", Cause.TIMING),
    ]
    assert [(day.date.day, day.hours, day.mismatched_hours) for day in match.days] == [
        (1, 13, 1),
        (2, 22, 0),
        (3, 24, 0),
        (4, 19, 3),
    ]


def test_the_search_stops_at_the_first_rule_that_meets_the_target():
    days = regular_days(4, jitter_min=0)
    days[:, 60:360] = np.tile([0] * 6 + [200] * 9, 20)
    days[:, 360:420] = 0
    match, _ = match_diary(days.ravel(), START_S, nights(3), settings=DiarySettings(target=1))
    assert match.unmerged.agreement == pytest.approx(41 / 56)
    assert (match.p1, match.p2, match.merit.agreement, match.target_met) == (5, 10, 1, True)
    fixed, _ = match_diary(days.ravel(), START_S, nights(3), settings=DiarySettings(p1=5, p2=9))
    assert (fixed.passes, fixed.target_met) == (1, False)


def test_hours_are_those_of_the_local_clock():
    activity, zone = regular_days(3).ravel()[7:], ZoneInfo("Asia/Kolkata")
    _, timeline = match_diary(activity, START_S + 420, nights(2), zone)
    assert timeline.start_s == START_S - 1800


def test_a_diary_of_other_dates_has_no_match():
    with pytest.raises(Undetermined, match="same dates"):
        match_diary(regular_days(2).ravel(), START_S - 9 * 86400, nights(3))


def test_thinning_keeps_states_until_it_aliases_the_movement_away():
    times = START_S + np.arange(20 * 1200) / 20
    swing = 0.3 * np.sin(2 * np.pi * (times - START_S)) * ((times - START_S) // 60 % 2)
    xyz = np.column_stack([swing, np.zeros_like(swing), np.ones_like(swing)])
    check = check_samples([(times[:777], xyz[:777]), (times[777:], xyz[777:])], 1)
    changed = {round(rate.rate_hz, 1): rate.changed for rate in check.rates}
    assert (changed[10], changed[5], changed[1]) == (0, 0, 0.5)
    assert check.lowest_rate_hz == pytest.approx(5)


def test_minutes_that_hold_for_five_can_be_thinned_by_five():
    activity = np.repeat(np.random.default_rng(0).choice([0.0, 100.0], 600, p=[0.7, 0.3]), 5)
    changed = {rate.every: rate.changed for rate in check_epochs(activity, 15, 20).rates}
    assert changed[5] == 0
    assert changed[15] > 0.2
