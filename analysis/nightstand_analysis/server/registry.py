"""Adding and changing sites and people, and checking the names that staff type."""

from functools import cache
from zoneinfo import available_timezones

from sqlalchemy import Connection, func, insert, select, update

from nightstand_analysis.server.database import upsert
from nightstand_analysis.server.staleness import mark_person_stale
from nightstand_analysis.server.tables.core import people, sites
from nightstand_analysis.server.wearing import take_back_watches
from nightstand_gateway.errors import NightstandError

FIRST_SITE = "Main site"
MAX_NAME = 100


def checked_name(text: str, what: str, *, optional: bool = False) -> str:
    """`text` with its spaces tidied. `what` names the field in the refusal."""
    name = " ".join(text.split())
    if not name and not optional:
        raise NightstandError(f"The {what} is empty. Type one.")
    if len(name) > MAX_NAME:
        raise NightstandError(f"The {what} is too long. Use at most {MAX_NAME} characters.")
    # Joiners are not printable, but some scripts need them in ordinary names.
    if not name.replace("\u200c", "").replace("\u200d", "").isprintable():
        raise NightstandError(f"The {what} has an invisible character. Type it again.")
    return name


@cache
def zone_names() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def checked_zone(text: str) -> str:
    wanted = text.strip().replace(" ", "_").lower()
    for name in zone_names():
        if name.lower() == wanted:
            return name
    raise NightstandError(f"'{text[:MAX_NAME]}' is not a time zone. Use a name like Europe/Oslo.")


def site_named(connection: Connection, name: str | None = None) -> int:
    """The id of that site, added if it is new. Without a name, the oldest site."""
    if name is None and (oldest := connection.scalar(select(func.min(sites.c.id)))) is not None:
        return int(oldest)
    name = checked_name(FIRST_SITE if name is None else name, "site's name")
    connection.execute(upsert(connection, sites).values(name=name).on_conflict_do_nothing())
    return int(connection.execute(select(sites.c.id).where(sites.c.name == name)).scalar_one())


def add_person(
    connection: Connection,
    site_id: int,
    pseudonym: str,
    zone: str,
    now: float,
    *,
    name: str = "",
    bed: str = "",
    simulated: bool = False,
) -> int:
    details = _person_details(connection, site_id, pseudonym, zone, name, bed)
    added = insert(people).values(**details, simulated=simulated, created_at=int(now))
    return int(connection.execute(added.returning(people.c.id)).scalar_one())


def change_person(
    connection: Connection,
    person_id: int,
    site_id: int,
    pseudonym: str,
    zone: str,
    now: float,
    *,
    name: str,
    bed: str,
) -> None:
    """A person who moves to another site leaves the old site's watches behind."""
    this = people.c.id == person_id
    before = connection.execute(select(people).where(this)).one()
    details = _person_details(connection, site_id, pseudonym, zone, name, bed, person_id)
    if site_id != before.site_id:
        take_back_watches(connection, person_id, now)
    connection.execute(update(people).where(this).values(details))
    if details["zone"] != before.zone:
        mark_person_stale(connection, person_id, now)


def discharge(connection: Connection, person_id: int, now: float) -> None:
    take_back_watches(connection, person_id, now)
    connection.execute(
        update(people).where(people.c.id == person_id).values(discharged_at=int(now))
    )


def readmit(connection: Connection, person_id: int) -> None:
    connection.execute(update(people).where(people.c.id == person_id).values(discharged_at=None))


def _person_details(
    connection: Connection,
    site_id: int,
    pseudonym: str,
    zone: str,
    name: str,
    bed: str,
    person_id: int | None = None,
) -> dict[str, str | int]:
    pseudonym = checked_name(pseudonym, "pseudonym")
    same = select(people.c.id).where(people.c.site_id == site_id, people.c.pseudonym == pseudonym)
    if connection.scalar(same) not in (None, person_id):
        raise NightstandError(f"This site already has a '{pseudonym}'. Choose another pseudonym.")
    return {
        "site_id": site_id,
        "pseudonym": pseudonym,
        "zone": checked_zone(zone),
        "name": checked_name(name, "name", optional=True),
        "bed": checked_name(bed, "bed", optional=True),
    }
