"""The people whom a token may see."""

from datetime import datetime
from typing import Annotated, Self

from fastapi import APIRouter, Query
from pydantic import BaseModel

from nightstand_analysis.server.access import actor
from nightstand_analysis.server.api.paging import DEFAULT_LIMIT, Limit, Page, next_url
from nightstand_analysis.server.tables.core import people
from nightstand_analysis.server.web.guards import MayRead, VisiblePerson

router = APIRouter()


class Person(BaseModel):
    """`name` and `bed` are null where they are not set, and for a researcher."""

    id: int
    site: str
    pseudonym: str
    name: str | None
    bed: str | None
    zone: str
    simulated: bool
    discharged: datetime | None

    @classmethod
    def of(cls, person: actor.Person) -> Self:
        left = person.discharged_at
        return cls(
            id=person.id,
            site=person.site,
            pseudonym=person.pseudonym,
            name=person.name or None,
            bed=person.bed or None,
            zone=person.zone_name,
            simulated=person.simulated,
            discharged=datetime.fromtimestamp(left, person.zone) if left else None,
        )


@router.get("/people")
def list_people(
    visit: MayRead,
    limit: Limit = DEFAULT_LIMIT,
    cursor: Annotated[int, Query(ge=0, lt=2**62, description="As given in `next`.")] = 0,
) -> Page[Person]:
    """Everyone at the token's sites, also those who have been discharged."""
    query = visit.actor.people().where(people.c.id > cursor).order_by(people.c.id)
    with visit.service.database.read() as connection:
        rows = connection.execute(query.limit(limit + 1)).all()
    visit.saw("the list of people through the API")
    more = next_url(visit.request, rows[limit - 1].id) if len(rows) > limit else None
    return Page(items=[Person.of(actor.Person(*row)) for row in rows[:limit]], next=more)


@router.get("/people/{person_id}")
def one_person(visit: MayRead, person: VisiblePerson) -> Person:
    visit.saw("details through the API", person)
    return Person.of(person)
