"""Reading stored results. Ranges of dates are local and include both ends; oldest comes first."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import Connection, Row, Select, Table, select

from nightstand_analysis.methods.early_warning import Change, EarlyWarning
from nightstand_analysis.methods.local_days import local_time
from nightstand_analysis.pipeline.results import Day, Nap, Night
from nightstand_analysis.pipeline.settings import Settings
from nightstand_analysis.recording import Unit
from nightstand_analysis.server.tables import analyses as tables

# Whatever the zone, the evening of last night is at most this long before the date in UTC.
_LAST_NIGHT_AGE = timedelta(days=2)
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class StoredDay:
    """`stability` is the IS of the week up to this day. Only the days of the latest activity map
    have an anomaly score."""

    day: Day
    naps: tuple[Nap, ...]
    unit: Unit
    settings: Settings
    stability: float | None = None


@dataclass(frozen=True)
class LastNight:
    """The latest night that has ended. `usual_sleep_min` and the range in which most nights lie
    are None until the person's normal is known."""

    night: Night
    usual_sleep_min: float | None = None
    usual_sleep_range_min: tuple[float, float] | None = None
    usual_onset_min: float | None = None


def nights_between(
    connection: Connection,
    person_id: int,
    first: date = date.min,
    last: date = date.max,
    limit: int | None = None,
) -> list[Night]:
    """By the date of their evening."""
    rows = _between(tables.analysed_nights, person_id, first, last, "result").limit(limit)
    return [from_json(Night, result) for result in connection.scalars(rows)]


def days_between(
    connection: Connection,
    person_id: int,
    first: date = date.min,
    last: date = date.max,
    limit: int | None = None,
) -> list[StoredDay]:
    """Dates without any data are left out."""
    rows = _between(tables.analysed_days, person_id, first, last, "result").limit(limit)
    days = [from_json(StoredDay, result) for result in connection.scalars(rows)]
    scores = _anomaly_scores(connection, person_id)
    return [
        replace(each, day=replace(each.day, anomaly_score=scores[each.day.date]))
        if each.day.date in scores
        else each
        for each in days
    ]


def warnings_between(
    connection: Connection, person_id: int, first: date = date.min, last: date = date.max
) -> list[EarlyWarning]:
    """By the date on which they were raised."""
    table = tables.early_warnings
    rows = _between(table, person_id, first, last, "date", "kind", "reason", "since")
    return [_warning(row) for row in connection.execute(rows.order_by(table.c.kind))]


def current_warnings(
    connection: Connection, person_ids: Collection[int] | Select[Any] | None = None
) -> dict[int, list[EarlyWarning]]:
    """The warnings that had not ended by each person's latest day with data; by default, of all."""
    table = tables.early_warnings
    rows = select(table).where(table.c.ended.is_(None)).order_by(table.c.date, table.c.kind)
    if person_ids is not None:
        rows = rows.where(table.c.person_id.in_(person_ids))
    found = defaultdict(list)
    for row in connection.execute(rows):
        found[row.person_id].append(_warning(row))
    return dict(found)


def last_nights(
    connection: Connection, person_ids: Collection[int] | Select[Any], now: int
) -> dict[int, LastNight]:
    """People whose latest night is older than yesterday's or the one before are left out."""
    table = tables.analyses
    rows = select(table.c.person_id, table.c.last_night).where(
        table.c.person_id.in_(person_ids), table.c.last_night.is_not(None)
    )
    found = {person: from_json(LastNight, last) for person, last in connection.execute(rows)}
    return {
        person: last
        for person, last in found.items()
        if local_time(now, last.night.rest_end.tzinfo).date() - last.night.date <= _LAST_NIGHT_AGE
    }


def methods_of(connection: Connection, person_id: int) -> dict[str, Any] | None:
    """The versions and parameters behind this person's results, as plain JSON values."""
    table = tables.analyses
    methods = connection.scalar(select(table.c.methods).where(table.c.person_id == person_id))
    return dict(methods) if methods else None


def to_json(result: object) -> Any:
    return _adapter(type(result)).dump_python(result, mode="json")


def from_json(kind: type[_Result], stored: object) -> _Result:
    result: _Result = _adapter(kind).validate_python(stored)
    return result


_adapter: Any = cache(TypeAdapter)


def _between(table: Table, person_id: int, first: date, last: date, *columns: str) -> Select[Any]:
    return (
        select(*(table.c[name] for name in columns))
        .where(table.c.person_id == person_id, table.c.date.between(first, last))
        .order_by(table.c.date)
    )


def _warning(row: Row[Any]) -> EarlyWarning:
    return EarlyWarning(row.date, Change(row.kind), row.reason, row.since)


def _anomaly_scores(connection: Connection, person_id: int) -> dict[date, float]:
    table = tables.studies
    stored = connection.scalar(
        select(table.c.result).where(table.c.person_id == person_id, table.c.name == "map")
    )
    days = stored["days"] if stored else ()
    return {date.fromisoformat(day["date"]): day["anomaly_score"] for day in days}
