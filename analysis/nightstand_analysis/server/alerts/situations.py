"""Gathering every person's `Situation`, in a few queries however many people there are."""

from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, Select, select

from nightstand_analysis.server.alerts.findings import Situation, Watch
from nightstand_analysis.server.alerts.rules import Rules, all_rules
from nightstand_analysis.server.analyses.results import current_warnings
from nightstand_analysis.server.tables.core import (
    assigned_beyond,
    assignments,
    devices,
    hubs,
    people,
)
from nightstand_analysis.server.tables.entries import rating_plans, self_ratings


def situations(connection: Connection, now: int) -> dict[int, Situation]:
    """Of everyone who has not been discharged."""
    rules, default = all_rules(connection), Rules()
    rating = self_ratings.alias()
    latest_rating = (
        select(rating.c.id)
        .where(rating.c.person_id == people.c.id)
        .order_by(rating.c.at.desc(), rating.c.id.desc())
        .limit(1)
        .correlate(people)
        .scalar_subquery()
    )
    found = {
        person_id: Situation(ZoneInfo(zone), rules.get(person_id, default), [], [], *ratings)
        for person_id, zone, *ratings in connection.execute(
            select(people.c.id, people.c.zone, rating_plans.c.started_at)
            .add_columns(self_ratings.c.at, self_ratings.c.depression)
            .outerjoin_from(people, rating_plans)
            .outerjoin_from(people, self_ratings, self_ratings.c.id == latest_rating)
            .where(people.c.discharged_at.is_(None))
        )
    }
    for person_id, watches in watches_worn(connection, now).items():
        if person_id in found:
            found[person_id].watches = watches
    for person_id, changes in current_warnings(connection).items():
        if person_id in found:
            found[person_id].changes = changes
    return found


def watches_worn(
    connection: Connection, now: int, person_ids: Select[Any] | None = None
) -> dict[int, list[Watch]]:
    """For each person who wears any; by default, of everyone."""
    rows = (
        select(assignments.c.person_id, assignments.c.start_at, hubs.c.last_seen_at)
        .add_columns(*devices.c["last_heard_at", "state", "state_since"])
        .add_columns(*devices.c["battery_percent", "message"])
        .join_from(assignments, devices)
        .join(hubs)
        .where(assignments.c.start_at <= now)
        .where(assigned_beyond(now))
    )
    if person_ids is not None:
        rows = rows.where(assignments.c.person_id.in_(person_ids))
    found: dict[int, list[Watch]] = {}
    for person_id, *watch in connection.execute(rows):
        found.setdefault(person_id, []).append(Watch(*watch))
    return found
