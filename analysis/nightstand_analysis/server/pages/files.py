"""The page for what comes in and goes out as files, and for erasing a person."""

import os
import shutil
import tempfile
from pathlib import Path

from fastapi import APIRouter, Response

from nightstand_analysis.readers.formats import read
from nightstand_analysis.recording import Family, Recording
from nightstand_analysis.server.access.actor import Person
from nightstand_analysis.server.entries import uploads
from nightstand_analysis.server.erasure import erase_person
from nightstand_analysis.server.pages.downloads import CHOICES
from nightstand_analysis.server.web.forms import Form
from nightstand_analysis.server.web.guards import (
    Id,
    MayAdminister,
    MayExport,
    MayTreat,
    VisiblePerson,
    not_found,
)
from nightstand_analysis.server.web.protection import larger_body
from nightstand_gateway.errors import NightstandError

MAX_UPLOAD_MB = 1000
_TEXT_OPTIONS = {
    "time_column": "Heading of the times",
    "date_column": "Heading of the dates",
    "activity_column": "Heading of the activity",
    "sheet": "Sheet of a workbook",
    "encoding": "Code page",
    "device": "Device, if there are several",
}

router = APIRouter(prefix="/people/{person_id}", include_in_schema=False)


@router.get("/export")
def page(visit: MayExport, person: VisiblePerson) -> Response:
    visit.saw("files", person)
    with visit.service.database.read() as connection:
        added = uploads.uploads_of(connection, person.id)
    return visit.page(
        "files.html",
        person=person,
        uploads=added,
        choices=CHOICES,
        most_mb=MAX_UPLOAD_MB,
        text_options=_TEXT_OPTIONS,
        families=[(f, f.title()) for f in Family if f not in (Family.RAW, Family.UNKNOWN)],
    )


@router.post("/files", dependencies=[larger_body(MAX_UPLOAD_MB * 10**6)])
def upload(visit: MayTreat, person: VisiblePerson) -> Response:
    with visit.checking(lambda: page(visit, person)):
        name, recording = _read_sent(visit.form, person)
        prepared = uploads.prepare_upload(name, recording, visit.now)
        with visit.service.database.write() as connection:
            uploads.add_upload(connection, person.id, prepared, visit.now)
            visit.audit(connection, "changed", "files, by adding one", person)
    notice = [f"{len(prepared.minutes):,} minutes are added, and will be analysed shortly."]
    return visit.redirect(f"/people/{person.id}/export", " ".join([*notice, *recording.notes]))


@router.post("/files/{device_id}/remove")
def remove(visit: MayTreat, person: VisiblePerson, device_id: Id) -> Response:
    with visit.service.database.write() as connection:
        if not uploads.remove_upload(connection, person.id, device_id, visit.now):
            raise not_found("file")
        visit.audit(connection, "changed", "files, by removing one", person)
    return visit.redirect(f"/people/{person.id}/export", "The file is removed.")


@router.post("/erase")
def erase(visit: MayAdminister, person: VisiblePerson) -> Response:
    with visit.changing(lambda: page(visit, person)) as connection:
        if visit.form.text("pseudonym") != person.pseudonym:
            raise NightstandError(f"Nothing was erased. To erase, type exactly: {person.pseudonym}")
        erase_person(connection, person.id)
        visit.audit(connection, "erased", "a person, wholly", person)
    visit.service.database.drop_deleted()
    return visit.redirect("/admin/people", "The person and all their data are erased.")


def _read_sent(form: Form, person: Person) -> tuple[str, Recording]:
    if (sent := form.file("file")) is None:
        raise NightstandError("No file was sent. Choose one.")
    name = "".join(filter(str.isprintable, sent.filename or "")).replace("\\", "/")
    name = name.rpartition("/")[2] or "The file"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "upload")
        with path.open("wb") as file:
            shutil.copyfileobj(sent.file, file)
        try:
            return name, read(
                path,
                tz=form.text("tz") or person.zone,
                day_first={"day": True, "month": False}.get(form.text("date_order")),
                xyz_columns=form.text("xyz_columns").split(",")
                if form.text("xyz_columns")
                else None,
                **{
                    option: form.text(option) or None
                    for option in (*_TEXT_OPTIONS, "decimal", "unit", "family")
                },  # type: ignore[arg-type]
            )
        except NightstandError as error:
            message = str(error).replace(os.fspath(path), name)
            hint = " Such options are under 'How to read it'." if " --" in message else ""
            raise NightstandError(message + hint) from error
