"""What staff and residents would have entered: self-ratings, clinical events and diaries."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import Connection

from nightstand_analysis.diary import DiaryKind
from nightstand_analysis.server.entries.diary import night_hours, set_hours
from nightstand_analysis.server.entries.events import EventKind, add_event
from nightstand_analysis.server.entries.invitations import set_plan
from nightstand_analysis.server.entries.questionnaire import DEPRESSION_ITEM, Form, answers_to
from nightstand_analysis.server.entries.ratings import Source, add_rating
from nightstand_gateway.minutes import State
from nightstand_sim.demo.residents import DAY_S, HOUR_S, Resident

_DIARY_NIGHTS = 7
_MISSED_ROUNDS = 0.08


def add_paperwork(
    connection: Connection, person_id: int, resident: Resident, zone: ZoneInfo, now: int
) -> None:
    rng = np.random.default_rng(person_id)
    if resident.depression:
        _add_ratings(connection, person_id, resident.depression, now, rng)
    if resident.has_diary:
        today = datetime.fromtimestamp(now, zone).date()
        evenings = (today - timedelta(days=ago) for ago in range(2, 2 + _DIARY_NIGHTS))
        seen = {
            hour: DiaryKind.NIGHT if asleep.mean() > 0.5 else DiaryKind.ACTIVE
            for evening in evenings
            for hour in night_hours(evening, zone)
            for asleep in [resident.wearer.states(hour, hour + HOUR_S) == State.SLEEP]
            if rng.random() > _MISSED_ROUNDS
        }
        set_hours(connection, person_id, seen, now)


def _add_ratings(
    connection: Connection,
    person_id: int,
    depression: tuple[int, ...],
    now: int,
    rng: np.random.Generator,
) -> None:
    times = [now - 15 * HOUR_S - ago * 7 * DAY_S for ago in reversed(range(len(depression)))]
    set_plan(connection, person_id, Form.SHORT, "", times[0])
    for at, level in zip(times, depression, strict=True):
        given = {item: str(rng.integers(0, 3)) for item in Form.SHORT.items}
        answers = answers_to(Form.SHORT, given | {DEPRESSION_ITEM: str(level)})
        add_rating(connection, person_id, answers, at, Source.LINK)
    for at, level in zip(times[1::2], depression[1::2], strict=True):
        add_event(connection, person_id, EventKind.HRSD, at, 2 + 2 * level)
    if depression[-1] > depression[0]:
        note = "Simulated change of evening dose"
        add_event(connection, person_id, EventKind.MEDICATION_CHANGE, times[-2], note=note)
