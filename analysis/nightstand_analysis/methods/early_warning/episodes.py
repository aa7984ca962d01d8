"""Each day judged against the days before it, with one warning for each episode of change."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from nightstand_analysis.methods.early_warning.changes import RULES, RUN_DAYS, Change, Run
from nightstand_analysis.methods.early_warning.history import NORMAL_DAYS, History
from nightstand_analysis.methods.early_warning.normal import Band
from nightstand_analysis.methods.early_warning.values import DayValues, Measure
from nightstand_analysis.methods.early_warning.wording import sentence

LONGEST_EPISODE_DAYS = 14
HISTORY_DAYS = 2 * (NORMAL_DAYS + LONGEST_EPISODE_DAYS)
# A shift of the whole night is told by its start, unless its end moved this many times as far.
OFFSET_LEAD = 1.5
# Beginning together with a change already warned of, these are part of it. A whole night that has
# moved never is: less sleep can explain one end of the night, but not both.
_SIDE_EFFECTS = (Change.TIMING, Change.RESTLESSNESS, Change.REGULARITY)


@dataclass(frozen=True)
class EarlyWarning:
    """A change that began on `since` and was sure enough on `date`."""

    date: datetime.date
    kind: Change
    reason: str
    since: datetime.date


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
    """The warning tells of `runs`, and says nothing of the `side_effects` that showed later."""

    warning: EarlyWarning
    runs: dict[Change, Run]
    side_effects: dict[Change, Run] = field(default_factory=dict)
    ordinary_days: int = 0

    def follow(self, day: date, known: Mapping[Measure, float]) -> None:
        runs = self.runs | self.side_effects
        seen = [run for run in runs.values() if run.normal.measure in known]
        if any(run.goes_on(day, known[run.normal.measure]) for run in seen):
            self.ordinary_days = 0
        elif seen:
            self.ordinary_days += 1


def judge_days(days: Iterable[DayValues]) -> list[Judgement]:
    """A judgement for each day, in order of date, from that day and earlier ones alone."""
    history = History()
    episodes: list[_Episode] = []
    judgements = []
    for values in sorted(days, key=lambda values: values.date):
        day, known = values.date, history.add(values)
        episodes = [episode for episode in episodes if _goes_on(episode, day, known, history)]
        bands = {}
        if enough := history.is_enough_for(day):
            normals = filter(None, (history.normal_before(measure, day) for measure in Measure))
            bands = {normal.measure: normal.band(day) for normal in normals}
            if runs := _new_changes(history, day, episodes):
                episodes.append(_Episode(_warning(history, day, runs), runs))
        ongoing = tuple(episode.warning for episode in episodes)
        judgements.append(Judgement(day, enough and bool(known), bands, ongoing))
    return judgements


def early_warnings(days: Iterable[DayValues]) -> list[EarlyWarning]:
    """One warning for each sustained change, in order of date."""
    return raised_in(judge_days(days))


def raised_in(judgements: Sequence[Judgement]) -> list[EarlyWarning]:
    return [warning for day in judgements for warning in day.ongoing if warning.date == day.date]


def _goes_on(
    episode: _Episode, day: date, known: Mapping[Measure, float], history: History
) -> bool:
    episode.follow(day, known)
    if episode.ordinary_days >= RUN_DAYS:
        return False
    if (day - episode.warning.date).days < LONGEST_EPISODE_DAYS:
        return True
    if not episode.ordinary_days:
        # The change has become the person's normal.
        for measure in Measure:
            history.forget_before(measure, episode.warning.since)
    return False


def _new_changes(history: History, day: date, episodes: Sequence[_Episode]) -> dict[Change, Run]:
    """The changes that no open episode holds or now takes in, at most one of each kind."""
    found: dict[Change, Run] = {}
    for measure, rule in RULES.items():
        if rule.kind in found or any(rule.kind in episode.runs for episode in episodes):
            continue
        run = history.run_to(measure, day)
        if run is None or not run.is_change:
            continue
        if rule.kind is Change.TIMING and _whole_night_moved(history, day):
            for episode in episodes:
                episode.side_effects.pop(rule.kind, None)
            found[rule.kind] = run
            continue
        if any(rule.kind in episode.side_effects for episode in episodes):
            continue
        together = [episode for episode in episodes if run.since <= episode.warning.date]
        if together and rule.kind in _SIDE_EFFECTS:
            together[-1].side_effects[rule.kind] = run
        else:
            found[rule.kind] = run
    return found


def _night_ends(history: History, day: date) -> tuple[Run | None, Run | None]:
    return history.run_to(Measure.ONSET, day), history.run_to(Measure.OFFSET, day)


def _whole_night_moved(history: History, day: date) -> bool:
    """Both of its ends, the same way, each by the least change of timing that matters."""
    moved = [run.departure if run else 0 for run in _night_ends(history, day)]
    least = RULES[Measure.MIDPOINT].least
    return min(moved) >= least or max(moved) <= -least


def _warning(history: History, day: date, runs: Mapping[Change, Run]) -> EarlyWarning:
    told = [_as_told(history, day, run) for run in runs.values()]
    return EarlyWarning(day, next(iter(runs)), sentence(told), min(run.since for run in told))


def _as_told(history: History, day: date, run: Run) -> Run:
    """The middle of sleep is the steadiest measure of timing, but people know its two ends."""
    onset, offset = _night_ends(history, day)
    if run.normal.measure is not Measure.MIDPOINT or not (onset and offset):
        return run
    return offset if abs(offset.departure) > OFFSET_LEAD * abs(onset.departure) else onset
