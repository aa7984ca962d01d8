"""Marking a time as not worn, correcting a rest period, and taking either back."""

from datetime import timedelta

from fastapi import APIRouter, Response

from nightstand_analysis.diary import DiaryEntry, DiaryKind
from nightstand_analysis.server.access.actor import Person
from nightstand_analysis.server.analyses import corrections
from nightstand_analysis.server.analyses.jobs import progress_of
from nightstand_analysis.server.analyses.results import nights_between
from nightstand_analysis.server.overview.activity import activity_of
from nightstand_analysis.server.overview.contents import recorded_period
from nightstand_analysis.server.overview.period import Period
from nightstand_analysis.server.web.guards import Id, MayCare, MayRead, VisiblePerson, not_found
from nightstand_analysis.server.web.visit import Visit
from nightstand_gateway.errors import NightstandError

_DAYS_SHOWN = 7
_DAY = timedelta(days=1)

router = APIRouter(include_in_schema=False)


@router.get("/people/{person_id}/corrections")
def page(visit: MayRead, person: VisiblePerson) -> Response:
    """With `?night=DATE`, the form holds that night's rest period."""
    visit.saw("corrections", person)
    asked = visit.query.day("night", "Night")
    night = actogram = None
    with visit.service.database.read() as connection:
        if recorded := recorded_period(connection, person, visit.now):
            last = min(asked + _DAYS_SHOWN // 2 * _DAY, recorded.last) if asked else recorded.last
            week = Period.up_to(last, _DAYS_SHOWN)
            nights = nights_between(connection, person.id, week.first - _DAY, week.last)
            night = next((each for each in nights if each.date == asked), None)
            actogram = activity_of(connection, person, week, nights, visit.now).actogram()
        made = corrections.corrections_of(connection, person.id)
        progress = progress_of(connection, person.id, visit.now)
    return visit.page(
        "overview/corrections.html",
        person=person,
        night=night,
        actogram=actogram,
        corrections=made,
        kinds=corrections.KINDS,
        progress=progress,
    )


@router.post("/people/{person_id}/corrections")
def correct(visit: MayCare, person: VisiblePerson) -> Response:
    with visit.changing(lambda: page(visit, person)) as connection:
        entry = _typed_entry(visit, person)
        note = visit.form.note("note")
        corrections.add_correction(connection, person.id, entry, note, visit.actor.name, visit.now)
        visit.audit(connection, "changed", f"correction made: {entry.kind}", person)
    return visit.redirect(f"/people/{person.id}/corrections", "The correction is saved.")


@router.post("/people/{person_id}/corrections/{correction_id}/take-back")
def take_back(visit: MayCare, person: VisiblePerson, correction_id: Id) -> Response:
    with visit.service.database.write() as connection:
        by = visit.actor.name
        if not corrections.take_back(connection, person.id, correction_id, by, visit.now):
            raise not_found("correction")
        visit.audit(connection, "changed", "correction taken back", person)
    return visit.redirect(f"/people/{person.id}/corrections", "The correction is taken back.")


def _typed_entry(visit: Visit, person: Person) -> DiaryEntry:
    kind = visit.form.choice("kind", "What is wrong?", DiaryKind)
    start, end = (
        visit.form.moment(name, label, person.zone)
        for name, label in (("start", "From"), ("end", "To"))
    )
    if start is None or end is None:
        raise NightstandError("Give a date and a time under both 'From' and 'To'.")
    return DiaryEntry(kind, start, end)
