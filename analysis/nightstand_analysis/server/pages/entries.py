"""One person's self-ratings and clinical events."""

from fastapi import APIRouter, Response
from sqlalchemy import Table, delete, select

from nightstand_analysis.server.access.actor import Person
from nightstand_analysis.server.entries import invitations, questionnaire
from nightstand_analysis.server.entries.events import EventKind, add_event, events_of
from nightstand_analysis.server.entries.questionnaire import Form, answers_in_text
from nightstand_analysis.server.entries.ratings import Source, add_rating, ratings_of
from nightstand_analysis.server.tables.entries import events, rating_plans, self_ratings
from nightstand_analysis.server.web.guards import (
    Id,
    MayCare,
    MayRead,
    MayTreat,
    VisiblePerson,
    not_found,
)
from nightstand_analysis.server.web.visit import Visit
from nightstand_gateway.errors import NightstandError

# A form's clock has no seconds, and a tablet's may be a little ahead.
_AHEAD_S = 600

router = APIRouter(prefix="/people/{person_id}", include_in_schema=False)


@router.get("/entries")
def page(visit: MayRead, person: VisiblePerson) -> Response:
    return _page(visit, person)


def _page(visit: Visit, person: Person, link: str = "") -> Response:
    visit.saw("self-ratings and events", person)
    with visit.service.database.read() as connection:
        theirs = select(rating_plans).where(rating_plans.c.person_id == person.id)
        plan = connection.execute(theirs).first()
        return visit.page(
            "entries.html",
            person=person,
            plan=plan,
            can_send=plan and invitations.channel_for(connection, person.site_id, plan.contact),
            link=link,
            link_days=invitations.LINK_DAYS,
            items=questionnaire.ITEMS,
            ratings=ratings_of(connection, person.id)[::-1],
            events=events_of(connection, person.id)[::-1],
            event_kinds=[(kind, kind.label) for kind in EventKind],
        )


@router.post("/questionnaire/plan")
def save_plan(visit: MayTreat, person: VisiblePerson) -> Response:
    with visit.changing(lambda: _page(visit, person)) as connection:
        if visit.form.ticked("stop"):
            invitations.stop_plan(connection, person.id)
        else:
            form, contact = visit.form.choice("form", "Questions", Form), visit.form.text("contact")
            invitations.set_plan(connection, person.id, form, contact, visit.now)
        visit.audit(connection, "changed", "the weekly questionnaire", person)
    return _back(visit, person, "Stopped." if visit.form.ticked("stop") else "Saved.")


@router.post("/questionnaire/link")
def make_link(visit: MayCare, person: VisiblePerson) -> Response:
    with visit.changing(lambda: _page(visit, person)) as connection:
        form = visit.form.choice("form", "Questions", Form)
        path = invitations.new_link(connection, person.id, form, visit.now)
        visit.audit(connection, "changed", "questionnaire links", person)
    return _page(visit, person, visit.service.settings.public_url + path)


@router.post("/ratings")
def enter_rating(visit: MayCare, person: VisiblePerson) -> Response:
    with visit.changing(lambda: _page(visit, person)) as connection:
        answers = answers_in_text(visit.form.text("answers"))
        add_rating(connection, person.id, answers, _past_moment(visit, person), Source.STAFF)
        visit.audit(connection, "changed", "self-ratings, by adding one", person)
    return _back(visit, person, "The answers are saved.")


@router.post("/events")
def enter_event(visit: MayTreat, person: VisiblePerson) -> Response:
    form = visit.form
    with visit.changing(lambda: _page(visit, person)) as connection:
        kind, at = form.choice("kind", "What", EventKind), _past_moment(visit, person)
        add_event(
            connection, person.id, kind, at, form.integer("score", "Total"), form.note("note")
        )
        visit.audit(connection, "changed", "events, by adding one", person)
    return _back(visit, person, "The event is saved.")


@router.post("/ratings/{rating_id}/remove")
def remove_rating(visit: MayTreat, person: VisiblePerson, rating_id: Id) -> Response:
    return _remove(visit, person, self_ratings, rating_id, "self-rating")


@router.post("/events/{event_id}/remove")
def remove_event(visit: MayTreat, person: VisiblePerson, event_id: Id) -> Response:
    return _remove(visit, person, events, event_id, "event")


def _remove(visit: Visit, person: Person, table: Table, row_id: int, what: str) -> Response:
    this = delete(table).where(table.c.id == row_id, table.c.person_id == person.id)
    with visit.service.database.write() as connection:
        if not connection.execute(this).rowcount:
            raise not_found(what)
        visit.audit(connection, "changed", f"{what}s, by removing one", person)
    return _back(visit, person, f"The {what} is removed.")


def _past_moment(visit: Visit, person: Person) -> int:
    at = visit.form.moment("at", "When", person.zone) or visit.now
    if at > visit.now + _AHEAD_S:
        raise NightstandError("'When' is in the future. Check the date.")
    return at


def _back(visit: Visit, person: Person, notice: str) -> Response:
    return visit.redirect(f"/people/{person.id}/entries", notice)
