"""Giving a watch to a person, and ending or taking back such an assignment."""

from fastapi import APIRouter, Response
from sqlalchemy import Connection

from nightstand_analysis.server import equipment, wearing
from nightstand_analysis.server.access.actor import Person
from nightstand_analysis.server.pages.admin.hubs import hub_page, visible_hub
from nightstand_analysis.server.pages.admin.people import person_page
from nightstand_analysis.server.web.guards import Id, MayAdminister, VisiblePerson, not_found
from nightstand_analysis.server.web.visit import Visit
from nightstand_gateway.errors import NightstandError

router = APIRouter()


@router.post("/people/{person_id}/watches")
def give_watch(visit: MayAdminister, person: VisiblePerson) -> Response:
    with visit.changing(lambda: person_page(visit, person)) as connection:
        _assign(visit, connection, person)
    return visit.redirect(f"/admin/people/{person.id}", "The watch is assigned.")


@router.post("/hubs/{hub_id}/watches")
def give_hubs_watch(visit: MayAdminister, hub_id: Id) -> Response:
    with visit.changing(lambda: hub_page(visit, hub_id)) as connection:
        visible_hub(visit, connection, hub_id)
        person = visit.actor.person(connection, visit.form.integer("person", "Person") or 0)
        if person is None:
            raise NightstandError("Choose who wears the watch.")
        _assign(visit, connection, person)
    return visit.redirect(f"/admin/hubs/{hub_id}", "The watch is assigned.")


@router.post("/people/{person_id}/watches/{assignment_id}/end")
def end_assignment(visit: MayAdminister, person: VisiblePerson, assignment_id: Id) -> Response:
    with visit.changing(lambda: person_page(visit, person)) as connection:
        _check_theirs(visit, connection, person, assignment_id)
        end = visit.form.moment("until", "Until", person.zone) or visit.now
        wearing.end_assignment(connection, assignment_id, end, visit.now)
        visit.audit(connection, "changed", "watches: ended an assignment", person)
    return visit.redirect(f"/admin/people/{person.id}", "The assignment has an end now.")


@router.post("/people/{person_id}/watches/{assignment_id}/remove")
def remove_assignment(visit: MayAdminister, person: VisiblePerson, assignment_id: Id) -> Response:
    with visit.service.database.write() as connection:
        _check_theirs(visit, connection, person, assignment_id)
        wearing.remove_assignment(connection, assignment_id, visit.now)
        visit.audit(connection, "changed", "watches: removed an assignment", person)
    notice = "The assignment is removed. What the watch measured is kept."
    return visit.redirect(f"/admin/people/{person.id}", notice)


def _assign(visit: Visit, connection: Connection, person: Person) -> None:
    form, device_id = visit.form, visit.form.integer("device", "Watch")
    here = equipment.devices_at(connection, visit.actor, visit.now, site_id=person.site_id)
    if device_id is None or device_id not in {each.device.id for each in here}:
        raise NightstandError(f"Choose a watch of a hub at {person.site}.")
    start = form.moment("from", "From", person.zone) or visit.now
    end = form.moment("until", "Until", person.zone)
    if person.discharged_at is not None and (end is None or end > visit.now):
        raise NightstandError("This person is discharged. Admit them again first.")
    wearing.assign(connection, device_id, person.id, start, visit.now, end)
    visit.audit(connection, "changed", "watches: assigned one", person)


def _check_theirs(visit: Visit, connection: Connection, person: Person, assignment_id: int) -> None:
    theirs = equipment.assignments_of(connection, visit.actor, person.id)
    if assignment_id not in {row.id for row in theirs if row.own}:
        raise not_found("assignment")
