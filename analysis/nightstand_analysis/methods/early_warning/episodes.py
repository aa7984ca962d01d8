"""Each day judged against the days before it, with one warning for each episode of change."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from nightstand_analysis.methods.early_warning.changes import (
    RULES,
    RUN_DAYS,
    Change,
    change_in,
    departs,
    sentence,
)
from nightstand_analysis.methods.early_warning.normal import Band, Normal, normal_of
from nightstand_analysis.methods.early_warning.values import DayValues, Measure

LEAST_WORN_DAYS = 7
# Of those worn days, so many must have the measure itself.
LEAST_VALUES = 4
NORMAL_DAYS = 28
# A run may skip days without the measure, within this many dates.
RUN_SPAN_DAYS = 5
LONGEST_EPISODE_DAYS = 14
HISTORY_DAYS = 2 * (NORMAL_DAYS + LONGEST_EPISODE_DAYS)


@dataclass(frozen=True)
class EarlyWarning:
    """A change that began on `since` and was sure enough on `date`."""

    date: date
    kind: Change
    reason: str
    since: date


@dataclass(frozen=True)
class Judgement:
    """How `date` stands. It is `judged` if it has values, and 7 recent days before it had too.

    `normal` comes from the days before it. `ongoing` holds each warning from its own date until
    its episode ends.
    """

    date: date
    judged: bool
    normal: Mapping[Measure, Band]
    ongoing: tuple[EarlyWarning, ...]


@dataclass
class _Episode:
    warning: EarlyWarning
    normal: Normal
    sign: int
    ordinary_days: int = 0


class _Series:
    """The known values of one measure so far."""

    def __init__(self, measure: Measure) -> None:
        self.measure = measure
        self.dates: list[date] = []
        self.values: list[float] = []

    def normal_before(self, day: date) -> Normal | None:
        first, last = (bisect_left(self.dates, at) for at in (day - timedelta(NORMAL_DAYS), day))
        enough = last - first >= LEAST_VALUES
        return normal_of(self.measure, self.values[first:last]) if enough else None

    def new_episode(self) -> _Episode | None:
        """The change, if any, that the latest value completes."""
        dates = self.dates[-RUN_DAYS:]
        normal = self.normal_before(dates[0])
        if normal is None or (dates[-1] - dates[0]).days >= RUN_SPAN_DAYS:
            return None
        departure = change_in(normal, self.values[-RUN_DAYS:])
        if departure is None:
            return None
        reason = sentence(normal, departure, len(dates))
        warning = EarlyWarning(dates[-1], RULES[self.measure].kind, reason, dates[0])
        return _Episode(warning, normal, 1 if departure > 0 else -1)


def judge_days(days: Iterable[DayValues]) -> list[Judgement]:
    """A judgement for each day, in order of date, from that day and earlier ones alone."""
    series = {measure: _Series(measure) for measure in Measure}
    worn: list[date] = []
    episodes: dict[Change, _Episode] = {}
    judgements = []
    for day in sorted(days, key=lambda day: day.date):
        known = _known(day)
        learnt = len(worn) - bisect_left(worn, day.date - timedelta(NORMAL_DAYS)) >= LEAST_WORN_DAYS
        normals = [one.normal_before(day.date) for one in series.values()] if learnt else []
        episodes = {kind: one for kind, one in episodes.items() if _goes_on(one, day.date, known)}
        for measure, value in known.items():
            series[measure].dates.append(day.date)
            series[measure].values.append(value)
            kind = RULES[measure].kind
            if learnt and kind not in episodes and (found := series[measure].new_episode()):
                episodes[kind] = found
        if known:
            worn.append(day.date)
        bands = {normal.measure: normal.band for normal in normals if normal}
        ongoing = tuple(episode.warning for episode in episodes.values())
        judgements.append(Judgement(day.date, learnt and bool(known), bands, ongoing))
    return judgements


def early_warnings(days: Iterable[DayValues]) -> list[EarlyWarning]:
    """One warning for each sustained change, in order of date."""
    return raised_in(judge_days(days))


def raised_in(judgements: Sequence[Judgement]) -> list[EarlyWarning]:
    return [warning for day in judgements for warning in day.ongoing if warning.date == day.date]


def _known(day: DayValues) -> dict[Measure, float]:
    values = {measure: getattr(day, measure) for measure in Measure}
    return {key: x for key, x in values.items() if x is not None and math.isfinite(x)}


def _goes_on(episode: _Episode, day: date, known: Mapping[Measure, float]) -> bool:
    if (value := known.get(episode.normal.measure)) is not None:
        changed = departs(episode.normal, value, episode.sign)
        episode.ordinary_days = 0 if changed else episode.ordinary_days + 1
    age_days = (day - episode.warning.date).days
    return episode.ordinary_days < RUN_DAYS and age_days < LONGEST_EPISODE_DAYS
