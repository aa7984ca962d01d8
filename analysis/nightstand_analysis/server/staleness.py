"""Noting which part of a person's data has changed, in the transaction that changed it."""

from functools import cache

from sqlalchemy import BigInteger, Connection, Executable, bindparam, case, literal, or_, select
from sqlalchemy.dialects import postgresql, sqlite

from nightstand_analysis.server.tables.core import assignments, people, stale_spans
from nightstand_gateway.sync.wire import LATEST_TIME


def mark_person_stale(
    connection: Connection, person_id: int, now: float, start: int = 0, end: int | None = None
) -> None:
    """By default, all of that person's time."""
    span = {"id": person_id, "first": start, "last": end or LATEST_TIME, "now": int(now)}
    connection.execute(_statement(connection.dialect.name, by_device=False), span)


def mark_wearers_stale(
    connection: Connection, device_id: int, now: float, start: int, end: int
) -> None:
    """For whoever wore the device between `start` and `end`."""
    span = {"id": device_id, "first": start, "last": end, "now": int(now)}
    connection.execute(_statement(connection.dialect.name, by_device=True), span)


@cache
def _statement(dialect: str, *, by_device: bool) -> Executable:
    first, last, now = (bindparam(name, type_=BigInteger) for name in ("first", "last", "now"))
    wearers = select(assignments.c.person_id).where(
        assignments.c.device_id == bindparam("id"),
        assignments.c.start_at < last,
        or_(assignments.c.end_at.is_(None), assignments.c.end_at > first),
    )
    chosen = people.c.id.in_(wearers) if by_device else people.c.id == bindparam("id")
    added = sqlite.insert(stale_spans) if dialect == "sqlite" else postgresql.insert(stale_spans)
    old, new = stale_spans.c, added.excluded
    return added.from_select(
        ["person_id", "start_at", "end_at", "since", "revision"],
        select(people.c.id, first, last, now, literal(1)).where(chosen).order_by(people.c.id),
    ).on_conflict_do_update(
        index_elements=["person_id"],
        set_={
            "start_at": case((new.start_at < old.start_at, new.start_at), else_=old.start_at),
            "end_at": case((new.end_at > old.end_at, new.end_at), else_=old.end_at),
            "revision": old.revision + 1,
        },
    )
