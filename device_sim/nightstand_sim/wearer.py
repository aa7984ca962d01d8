"""A seeded synthetic person, as raw acceleration or directly as the minutes that it would give.

Each minute holds a few bouts: an oscillation on each axis that swells and fades. The arm takes
a new posture during the first. TAT and the other columns follow from the bouts in closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache

import numpy as np

from nightstand_gateway.minutes import EPOCH_S, Bools, Floats, Ints, Minutes, State, States
from nightstand_sim.routine import Activity, Episode, Routine

_DAY_MIN = 1440
_UNIX_DAY_0 = date(1970, 1, 1)
_THRESHOLD_G = 0.04
_CORNER_HZ = 1.5
_SHORTEST_TURN_S = 2.5
_ON_THE_TABLE = (0.0, 0.0, 1.0)
_AXIS_PHASES = np.array([0.0, 2.1, 4.2])

# By activity: chance that a minute has movement; its median seconds and their log spread; the
# median amplitude in g; chance that the posture changes with it.
_LEVELS = np.array(
    [
        (0.00, 1.0, 0.0, 0.00, 0.0),  # off the wrist
        (0.28, 0.7, 1.4, 0.15, 0.9),  # asleep
        (0.72, 4.0, 0.9, 0.18, 0.7),  # awake in bed
        (0.93, 10.0, 0.8, 0.16, 0.7),  # sitting
        (1.00, 28.0, 0.4, 0.18, 1.0),  # eating
        (1.00, 36.0, 0.4, 0.26, 1.0),  # pottering
        (1.00, 60.0, 0.1, 0.42, 1.0),  # walking
    ]
)
_STATES = np.array([State.OFF_WRIST, State.SLEEP, *[State.WAKE] * 5], dtype=np.uint8)


@dataclass(frozen=True, eq=False)
class _Day:
    """A row for each minute of a UTC day. `posture` is the one in which the minute ends."""

    activity: Ints
    bouts: Ints
    bout_s: Floats
    delay_s: Floats
    frequency_hz: Floats
    amplitude_g: Floats
    posture: Floats


class Wearer:
    """A `Motion` for all time. `episodes` override the routine, later ones the earlier."""

    def __init__(
        self, seed: int = 0, routine: Routine | None = None, episodes: Sequence[Episode] = ()
    ) -> None:
        self._seed = seed
        self._routine = routine or Routine()
        self._episodes = tuple(episodes)
        self._day = lru_cache(maxsize=64)(self._plan)
        self._local_day = lru_cache(maxsize=8)(self._routine.episodes)

    def covers(self, times: Floats) -> Bools:
        return np.ones(len(times), dtype=np.bool_)

    def sample(self, times: Floats) -> Floats:
        xyz_g = np.empty((len(times), 3))
        days = (times // (_DAY_MIN * EPOCH_S)).astype(np.int64)
        for number in np.unique(days).tolist():
            inside = days == number
            xyz_g[inside] = self._sample_day(number, times[inside] % (_DAY_MIN * EPOCH_S))
        return xyz_g

    def minutes(self, start: float, end: float) -> Minutes:
        """The minutes that begin from `start` up to `end`, as a noiseless sensor would give."""
        whole = Minutes.join(self._measure_day(number) for number in _day_numbers(start, end))
        return whole[(whole.time >= start) & (whole.time < end)]

    def states(self, start: float, end: float) -> States:
        """The true state of each of those minutes."""
        days = _day_numbers(start, end)
        activity = np.concatenate([self._day(number).activity for number in days])
        times = (days[0] * _DAY_MIN + np.arange(len(activity))) * EPOCH_S
        return np.asarray(_STATES[activity[(times >= start) & (times < end)]])

    def _activities(self, number: int) -> Ints:
        """For each minute of the day, and the one after."""
        activity = np.full(_DAY_MIN + 1, Activity.SITTING, dtype=np.int64)
        dates = [_UNIX_DAY_0 + timedelta(days=number + shift) for shift in range(-2, 3)]
        usual = [episode for day in dates for episode in self._local_day(day, self._seed)]
        for episode in (*usual, *self._episodes):
            first, last = (
                round(min(max(edge / EPOCH_S - number * _DAY_MIN, 0), _DAY_MIN + 1))
                for edge in (episode.start, episode.end)
            )
            activity[first:last] = episode.activity
        return activity

    def _plan(self, number: int) -> _Day:
        rng = np.random.default_rng([self._seed, number + _UNIX_DAY_0.toordinal(), 3])
        n = _DAY_MIN
        activities = self._activities(number)
        activity, worn = activities[:-1], activities[:-1] != Activity.OFF_WRIST
        chance, median_s, spread, median_g, turn_chance = _LEVELS[activity].T
        up = activity >= Activity.SITTING
        # Restlessness comes in spells of some minutes, and days differ.
        spell = np.convolve(rng.normal(size=n + 8), np.ones(9) / 3, "valid")
        liveliness = np.where(up, self._routine.vigour * rng.lognormal(0, 0.08), 1.0)
        moving_s = median_s * liveliness * np.exp(spread * (0.6 * spell + 0.8 * rng.normal(size=n)))
        moves = rng.random(n) < chance ** np.exp(-0.35 * spell)
        moving_s = np.where(moves, np.clip(moving_s, 0.5, np.where(up, EPOCH_S, 15.0)), 0.0)

        turns = (moving_s >= _SHORTEST_TURN_S) & (rng.random(n) < turn_chance)
        taken_off = worn & (activities[1:] == Activity.OFF_WRIST)
        # A turn at midnight makes each day's postures independent of the day before.
        forced = taken_off | (worn & ~np.append(False, worn[:-1]))
        moving_s[forced] = np.maximum(moving_s[forced], _SHORTEST_TURN_S)
        posture = rng.normal(size=(n, 3)) * 0.45 + np.where(up[:, None], (-0.6, -0.3, 0.5), 0.1)
        posture /= np.linalg.norm(posture, axis=1, keepdims=True)
        posture[taken_off | ~worn] = _ON_THE_TABLE
        posture = posture[np.maximum.accumulate(np.where(turns | forced, np.arange(n), 0))]

        bouts = np.minimum(1 + moving_s // 8, rng.integers(1, 6, n)).astype(np.int64)
        walking = activity == Activity.WALKING
        return _Day(
            activity=activity,
            bouts=bouts,
            bout_s=moving_s / bouts,
            delay_s=(EPOCH_S - moving_s) / bouts * rng.random(n),
            frequency_hz=np.where(walking, rng.uniform(1.7, 1.95, n), rng.uniform(2.1, 3.7, n)),
            amplitude_g=median_g[:, None]
            * rng.lognormal(0, 0.25, (n, 1))
            * rng.uniform(0.5, 1, (n, 3)),
            posture=posture,
        )

    def _postures_before(self, number: int) -> Floats:
        return np.concatenate([self._day(number - 1).posture[-1:], self._day(number).posture[:-1]])

    def _sample_day(self, number: int, seconds: Floats) -> Floats:
        day = self._day(number)
        minute, second = (seconds // EPOCH_S).astype(np.int64), seconds % EPOCH_S
        bout_s, delay_s = np.maximum(day.bout_s[minute], 1e-9), day.delay_s[minute]
        progress = np.clip((second % (EPOCH_S / day.bouts[minute]) - delay_s) / bout_s, 0, 1)
        phase = 2 * np.pi * day.frequency_hz[minute] * second + 0.8 * np.sin(1.3 * second)
        swing = np.sin(np.pi * progress)[:, None] * np.sin(phase[:, None] + _AXIS_PHASES)

        turned = (1 - np.cos(np.pi * np.clip((second - delay_s) / bout_s, 0, 1)))[:, None] / 2
        gravity = (1 - turned) * self._postures_before(number)[minute]
        gravity += turned * day.posture[minute]
        return np.asarray(gravity + day.amplitude_g[minute] * swing)

    def _measure_day(self, number: int) -> Minutes:
        day = self._day(number)
        moving_s = day.bout_s * day.bouts
        passed_g = day.amplitude_g / np.sqrt(1 + (_CORNER_HZ / day.frequency_hz[:, None]) ** 4)
        level = np.minimum(_THRESHOLD_G / np.maximum(passed_g, 1e-9), 1)
        tat = np.rint(20 * moving_s[:, None] * np.interp(level, *_share_above()))
        # A crossing counts when one of the two samples around it is beyond the threshold.
        step = 0.75 * np.sin(2 * np.pi * day.frequency_hz / 20)
        counted = 2 / np.pi * np.arccos(np.minimum(level.min(axis=1) / step, 1))
        power = (passed_g**2).sum(axis=1) / 2
        mean = moving_s / EPOCH_S * 2 / np.pi * np.sqrt(power)
        before = ((day.delay_s + day.bout_s / 2) / EPOCH_S)[:, None]
        posture = before * self._postures_before(number) + (1 - before) * day.posture
        return Minutes.of(
            (number * _DAY_MIN + np.arange(_DAY_MIN)) * EPOCH_S,
            tat=tat.max(axis=1),
            tat_x=tat[:, 0],
            tat_y=tat[:, 1],
            tat_z=tat[:, 2],
            coverage=1.0,
            magnitude_mean_g=mean.round(6),
            magnitude_var_g2=(moving_s / EPOCH_S * power / 2 - mean**2).round(9),
            zero_crossings=np.rint(2 * day.frequency_hz * moving_s * counted),
            mean_x_g=posture[:, 0].round(3),
            mean_y_g=posture[:, 1].round(3),
            mean_z_g=posture[:, 2].round(3),
        )


def _day_numbers(start: float, end: float) -> range:
    day_s = _DAY_MIN * EPOCH_S
    return range(int(start // day_s), int(max(start, end) // day_s) + 1)


@cache
def _share_above() -> tuple[Floats, Floats]:
    """The share of a bout spent beyond each level, the level being a share of its peak."""
    levels = np.linspace(0, 1, 101)
    envelope = np.sin(np.pi * (np.arange(200) + 0.5) / 200)
    return levels, (2 / np.pi * np.arccos(np.minimum(levels[:, None] / envelope, 1))).mean(axis=1)
