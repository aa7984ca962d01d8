"""People: adding, changing and discharging them."""

from typing import Any

from fastapi import APIRouter, Response
from sqlalchemy import or_, select

from nightstand_analysis.server import equipment, registry
from nightstand_analysis.server.access.actor import Person
from nightstand_analysis.server.alerts.situations import watches_worn
from nightstand_analysis.server.pages.admin.sites import chosen_site
from nightstand_analysis.server.tables.core import people, sites
from nightstand_analysis.server.web.guards import MayAdminister, VisiblePerson
from nightstand_analysis.server.web.paging import PageNumber, paged
from nightstand_analysis.server.web.visit import Visit

router = APIRouter(prefix="/people")


@router.get("")
def people_page(visit: MayAdminister, find: str = "", page: PageNumber = 1) -> Response:
    query = visit.actor.people().order_by(people.c.discharged_at.is_not(None), sites.c.name)
    if find := find.strip()[: registry.MAX_NAME]:
        columns = (*people.c["pseudonym", "name", "bed"], sites.c.name)
        query = query.where(or_(*(each.icontains(find, autoescape=True) for each in columns)))
    with visit.service.database.read() as connection:
        rows, paging = paged(connection, query.order_by(people.c.name, people.c.id), page)
        ids = select(people.c.id).where(people.c.id.in_([row.id for row in rows]))
        wearing, own = watches_worn(connection, visit.now, ids), visit.actor.sites(connection)
    visit.saw("the list of people")
    return visit.page(
        "admin/people.html",
        people=[Person(*row) for row in rows],
        wearing=wearing,
        paging=paging,
        find=find,
        sites=own,
        zones=registry.zone_names(),
    )


@router.post("")
def add_person(visit: MayAdminister) -> Response:
    with visit.changing(lambda: people_page(visit)) as connection:
        person_id = registry.add_person(connection, chosen_site(visit, connection), **_typed(visit))
        visit.audit(
            connection, "changed", "people: added", visit.actor.person(connection, person_id)
        )
    return visit.redirect(f"/admin/people/{person_id}", "Added. Now give them a watch.")


@router.get("/{person_id}")
def person_page(visit: MayAdminister, person: VisiblePerson) -> Response:
    visit.saw("details and watches", person)
    with visit.service.database.read() as connection:
        return visit.page(
            "admin/person.html",
            person=person,
            sites=visit.actor.sites(connection),
            zones=registry.zone_names(),
            assignments=equipment.assignments_of(connection, visit.actor, person.id),
            devices=equipment.devices_at(
                connection, visit.actor, visit.now, site_id=person.site_id
            ),
        )


@router.post("/{person_id}")
def change_person(visit: MayAdminister, person: VisiblePerson) -> Response:
    with visit.changing(lambda: person_page(visit, person)) as connection:
        site_id = chosen_site(visit, connection)
        registry.change_person(connection, person.id, site_id, **_typed(visit))
        moved = site_id != person.site_id
        visit.audit(connection, "changed", "site and details" if moved else "details", person)
    notice = "Moved. Give them a watch of the new site." if moved else "Saved."
    return visit.redirect(f"/admin/people/{person.id}", notice)


@router.post("/{person_id}/discharge")
def discharge(visit: MayAdminister, person: VisiblePerson) -> Response:
    if person.discharged_at is None:
        with visit.service.database.write() as connection:
            registry.discharge(connection, person.id, visit.now)
            visit.audit(connection, "changed", "stay: discharged", person)
    return visit.redirect(f"/admin/people/{person.id}", "Discharged. Their data is kept.")


@router.post("/{person_id}/readmit")
def readmit(visit: MayAdminister, person: VisiblePerson) -> Response:
    with visit.service.database.write() as connection:
        registry.readmit(connection, person.id)
        visit.audit(connection, "changed", "stay: admitted again", person)
    return visit.redirect(f"/admin/people/{person.id}", "Back on the ward. Now give them a watch.")


def _typed(visit: Visit) -> dict[str, Any]:
    fields = ("pseudonym", "zone", "name", "bed")
    return {"now": visit.now} | {field: visit.form.text(field) for field in fields}
