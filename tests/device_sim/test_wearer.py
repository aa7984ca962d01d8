from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from nightstand_gateway.minutes import COLUMNS, Minutes, State
from nightstand_gateway.tat import TatStream
from nightstand_sim.clock import VirtualClock
from nightstand_sim.motion import Replay
from nightstand_sim.routine import Activity, Drift, Episode, Routine
from nightstand_sim.wearer import Wearer

DAY = 86400
NOON = 19_700 * DAY + DAY // 2


def mid_sleep_hours(wearer, first_noon, nights):
    asleep = wearer.states(first_noon, first_noon + nights * DAY).reshape(nights, -1) == State.SLEEP
    return np.array([np.median(np.flatnonzero(night)) / 60 for night in asleep])


def test_the_quick_minutes_agree_with_the_raw_samples_in_every_column():
    start = NOON + 6 * 3600
    wearer = Wearer(3, episodes=[Episode(start + 600, start + 1800, Activity.OFF_WRIST)])
    times = start + np.arange(8 * 3600 * 20) / 20
    stream = TatStream()
    measured = Minutes.join([stream.push(times, wearer.sample(times), 20), stream.flush()])
    quick = wearer.minutes(start, start + 8 * 3600)
    assert quick.time.tolist() == measured.time.tolist()
    for name in COLUMNS:
        error = np.abs(quick.column(name) - measured.column(name)).sum()
        assert error <= 0.05 * np.abs(measured.column(name)).sum(), name


def test_a_seed_gives_the_same_person_however_time_is_cut_up():
    times = NOON + np.arange(0, DAY, 7.3)
    late_first = Wearer(5)
    late, early = late_first.sample(times[9000:]), late_first.sample(times[:9000])
    assert np.array_equal(np.concatenate([early, late]), Wearer(5).sample(times))
    assert not np.array_equal(Wearer(6).sample(times), Wearer(5).sample(times))


def test_sleep_is_mostly_still_and_days_are_busy():
    wearer = Wearer(1)
    tat, states = wearer.minutes(NOON, NOON + 14 * DAY).tat, wearer.states(NOON, NOON + 14 * DAY)
    assert 3 < tat[states == State.SLEEP].mean() < 15
    assert 0.6 < (tat[states == State.SLEEP] == 0).mean() < 0.9
    assert 150 < tat[states == State.WAKE].mean() < 450
    assert tat[states == State.OFF_WRIST].max() == 0
    assert 7 < (states == State.SLEEP).mean() * 24 < 9


def test_a_drifting_routine_slides_later_only_from_its_start():
    drift = Drift(NOON + 7 * DAY, min_per_day=30, limit_h=3)
    moved = mid_sleep_hours(Wearer(2, Routine(drift=drift)), NOON, 21)
    steady = mid_sleep_hours(Wearer(2), NOON, 21)
    assert moved[:7].tolist() == steady[:7].tolist()
    assert (moved - steady)[14:].mean() == pytest.approx(3, abs=0.4)


def test_the_routine_follows_the_local_clock():
    zone = ZoneInfo("Asia/Tokyo")
    noon = datetime(2024, 3, 1, 12, tzinfo=zone).timestamp()
    hours = mid_sleep_hours(Wearer(2, Routine(zone, bedtime_h=1, rising_h=9)), noon, 14)
    assert hours.mean() + 12 - 24 == pytest.approx(5, abs=0.6)


def test_an_episode_gets_the_wearer_up_at_night():
    night = NOON + 15 * 3600
    wearer = Wearer(1, episodes=[Episode(night, night + 1800, Activity.POTTERING)])
    assert wearer.states(night, night + 1800).tolist() == [State.WAKE] * 30
    assert wearer.minutes(night, night + 1800).tat.min() > 55


def test_a_replay_gives_the_nearest_sample_and_knows_its_gaps(tmp_path):
    path = tmp_path / "raw.csv"
    rows = [f"{1700000000 + k / 10},{k / 1000},0,1" for k in [*range(100), *range(200, 300)]]
    path.write_text("\n".join(["time,x,y,z", *rows]))
    replay = Replay.from_csv(path, start=500.0)
    times = np.array([499, 500.14, 500.16, 514, 529.9, 531])
    assert replay.sample(times)[:, 0].tolist() == [0, 0.001, 0.002, 0.099, 0.299, 0.299]
    assert replay.covers(times).tolist() == [False, True, True, False, True, False]
    assert Replay.from_csv(path, 500.0, loop=True).sample(times)[-1, 0] == 0.010


def test_stepping_the_virtual_clock_moves_only_the_wall_time():
    clock = VirtualClock(5000.0, uptime_s=10.0)
    clock.sleep(2)
    clock.step(-100)
    assert (clock.time(), clock.true_time(), clock.monotonic()) == (4902, 5002, 12)
    clock.synchronise()
    assert clock.time() == 5002
