"""What a synthetic wearer does when: a routine, and the day that chance makes of it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from enum import IntEnum

import numpy as np

_HOUR_S = 3600.0
_DAY_S = 86400.0
_MEALS_AFTER_RISING_H = (0.75, 5.5, 11.0)


class Activity(IntEnum):
    OFF_WRIST = 0
    ASLEEP = 1
    AWAKE_IN_BED = 2
    SITTING = 3
    EATING = 4
    POTTERING = 5
    WALKING = 6


@dataclass(frozen=True)
class Episode:
    """One activity from `start` up to `end`, in Unix seconds."""

    start: float
    end: float
    activity: Activity


@dataclass(frozen=True)
class Drift:
    """From `start` (Unix seconds) the whole day slides later, or earlier if negative.

    Once `limit_h` is reached, nights are shorter by `sleep_loss_h` and spread wider.
    """

    start: float
    min_per_day: float = 25.0
    limit_h: float = 4.0
    sleep_loss_h: float = 0.0

    def progress(self, at: float) -> float:
        """From 0 before the start to 1 at the limit."""
        shift_h = abs(self.min_per_day) / 60 * (at - self.start) / _DAY_S
        return min(max(shift_h / self.limit_h, 0.0), 1.0)


@dataclass(frozen=True)
class Routine:
    """A person's habits, in local hours. `vigour` scales how much they move when up."""

    zone: tzinfo = UTC
    bedtime_h: float = 22.5
    rising_h: float = 7.0
    spread_min: float = 20.0
    wakings_a_night: float = 1.5
    walks_a_day: float = 1.2
    nap_chance: float = 0.3
    watch_off_chance: float = 0.3
    vigour: float = 1.0
    drift: Drift | None = None

    def episodes(self, day: date, seed: int) -> list[Episode]:
        """This local day and the night after it. Later episodes override earlier ones."""
        rng = np.random.default_rng([seed, day.toordinal(), 0])
        rising, bedtime = self._rising(day, seed), self._bedtime(day, seed)
        next_rising = self._rising(day + timedelta(days=1), seed)
        episodes: list[Episode] = []

        def add(activity: Activity, start: float, least_min: float, most_min: float) -> float:
            end = start + 60 * rng.uniform(least_min, most_min)
            episodes.append(Episode(start, end, activity))
            return end

        at = rising
        while at < bedtime:
            evening = at > bedtime - 3 * _HOUR_S
            at = add(Activity.POTTERING, at, 5, 15 if evening else 45)
            at = add(Activity.SITTING, at, 10, 60 if evening else 45)
        for after_h in _MEALS_AFTER_RISING_H:
            add(Activity.EATING, rising + _HOUR_S * rng.normal(after_h, 0.15), 20, 40)
        for _ in range(rng.poisson(self.walks_a_day)):
            add(Activity.WALKING, rising + _HOUR_S * rng.uniform(1.5, 10), 10, 45)
        if rng.random() < self.nap_chance:
            add(Activity.ASLEEP, rising + _HOUR_S * rng.uniform(6.3, 8), 20, 70)
        if rng.random() < self.watch_off_chance:
            add(Activity.OFF_WRIST, rising + _HOUR_S * rng.uniform(1.5, 2.5), 20, 50)

        add(Activity.POTTERING, bedtime - 15 * 60, 15, 15)
        episodes.append(Episode(bedtime, next_rising, Activity.ASLEEP))
        add(Activity.AWAKE_IN_BED, bedtime, 5, 25)
        for _ in range(rng.poisson(self.wakings_a_night)):
            waking = bedtime + (next_rising - bedtime) * rng.uniform(0.15, 0.9)
            add(Activity.AWAKE_IN_BED, waking, 4, 18)
            if rng.random() < 0.4:
                add(Activity.POTTERING, waking + 60, 2, 4)
        lying_in_s = 60 * rng.uniform(2, 12)
        episodes.append(Episode(next_rising - lying_in_s, next_rising, Activity.AWAKE_IN_BED))
        return episodes

    def _rising(self, day: date, seed: int) -> float:
        return self._moment(day, self.rising_h, seed, is_bedtime=False)

    def _bedtime(self, day: date, seed: int) -> float:
        hours = self.rising_h + (self.bedtime_h - self.rising_h) % 24
        return self._moment(day, hours, seed, is_bedtime=True)

    def _moment(self, day: date, hours: float, seed: int, is_bedtime: bool) -> float:
        usual = (datetime.combine(day, time(), self.zone) + timedelta(hours=hours)).timestamp()
        chance = np.random.default_rng([seed, day.toordinal(), 1 + is_bedtime]).normal()
        spread_s = 60 * self.spread_min
        if self.drift:
            progress = self.drift.progress(usual)
            shift_h = float(np.sign(self.drift.min_per_day)) * self.drift.limit_h
            usual += progress * _HOUR_S * (shift_h + is_bedtime * self.drift.sleep_loss_h)
            spread_s *= 1 + progress / 2
        return usual + spread_s * min(max(chance, -2.5), 2.5)
