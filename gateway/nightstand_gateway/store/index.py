"""What each session file holds, and how much of it the server has confirmed.

Nothing here is precious. Without the index, the files are read again and sent again, and the
server ignores what it has. So a damaged index is started afresh, and a failed write is let go.
"""

import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

from sqlite_utils import Database, Migrations

from nightstand_gateway.store.database import (
    Damaged,
    DiskFailure,
    connect,
    explained,
    refuse_newer,
    start_log,
    with_side_files,
)
from nightstand_gateway.store.session import Contents, Session, Source, Stream, Timing

FORMAT = 1
FILE_NAME = "index.db"

_NUMBERS_AT_A_TIME = 1000
_log = logging.getLogger(__name__)
_migrations = Migrations("index")


@_migrations()
def format_1(db: Database) -> None:
    db.table("sessions").create(
        {"name": str, "start": float}
        | dict.fromkeys(("device", "source", "timing", "origin"), str)
        | {"offset_s": float}
        | dict.fromkeys(("minutes", "marks", "first", "last"), int)
        | dict.fromkeys(("sent_minutes", "sent_marks", "batch"), int)
        | {"confirmed_at": float, "refused": int, "refusal": str, "stamp": str},
        pk="name",
    )
    db.table("counters").insert({"reserved": 0, "cursor": 0})
    db.execute("PRAGMA user_version = 1")


@dataclass(frozen=True)
class Delivery:
    """The server has answered for the first so many rows, lastly in `batch`.

    It refused `refused` of them for good, and gave `refusal` as the reason.
    """

    minutes: int = 0
    marks: int = 0
    batch: int = 0
    confirmed_at: float = 0.0
    refused: int = 0
    refusal: str = ""


@dataclass(frozen=True)
class Entry:
    """`stamp` is the file's size and time of change when it was last read through."""

    session: Session
    contents: Contents = field(default_factory=Contents)
    delivery: Delivery = field(default_factory=Delivery)
    stamp: str = ""

    @property
    def unsent_minutes(self) -> int:
        return self.contents.minutes - self.delivery.minutes

    @property
    def answered(self) -> bool:
        return not self.unsent_minutes and self.contents.marks == self.delivery.marks


class Index:
    """`entries` is always current; the file catches up at each `save`."""

    def __init__(self, data: Path) -> None:
        self._path = data / FILE_NAME
        self._db: Database | None = None
        self.entries: dict[str, Entry] = {}
        self.cursor = self._reserved = 0
        try:
            self._load()
        except Damaged as damage:
            self._start_afresh(damage)
        except DiskFailure as failure:
            _log.warning("%s Going on without the index.", failure)
        self._number = self._reserved

    def close(self) -> None:
        if self._db is not None:
            self._db.close()
            self._db = None

    def next_number(self) -> int:
        """Never the same twice, across any crash: a block is reserved on disk before its use."""
        self._number = max(self._number, self.cursor) + 1
        if self._number > self._reserved:
            self._reserved = self._number + _NUMBERS_AT_A_TIME
            self.save(durably=True)
        return self._number

    def save(self, changed: Iterable[Entry] = (), *, durably: bool = False) -> None:
        """The changed entries and the cursor, in one transaction."""
        entries = {entry.session.name: entry for entry in changed}
        self.entries |= entries
        with self._writing(durably) as db:
            if db is not None:
                # An update in place touches one page, where a replacement would touch several.
                fields = [f'"{column.name}"' for column in db.table("sessions").columns]
                db.conn.executemany(
                    f"INSERT INTO sessions VALUES ({', '.join('?' * len(fields))}) "
                    "ON CONFLICT (name) DO UPDATE SET "
                    + ", ".join(f"{name} = excluded.{name}" for name in fields[1:]),
                    map(_row, entries.values()),
                )
                db.execute(
                    "UPDATE counters SET reserved = ?, cursor = ?", [self._reserved, self.cursor]
                )

    def forget(self, name: str) -> None:
        self.entries.pop(name, None)
        with self._writing(durably=True) as db:
            if db is not None:
                db.execute("DELETE FROM sessions WHERE name = ?", [name])

    @contextmanager
    def _writing(self, durably: bool) -> Iterator[Database | None]:
        if self._db is None:
            yield None
            return
        try:
            with explained(self._path):
                self._db.execute(f"PRAGMA synchronous = {'FULL' if durably else 'NORMAL'}")
                with self._db.atomic():
                    yield self._db
        except Damaged as damage:
            self._start_afresh(damage)
        except DiskFailure:
            _log.debug("The index was not written.", exc_info=True)

    def _load(self) -> None:
        with explained(self._path):
            if self._path.exists():
                with closing(connect(self._path, "ro")) as db:
                    refuse_newer(self._path, db, FORMAT)
            db = connect(self._path, "rwc")
            try:
                db.execute("PRAGMA page_size = 1024")
                start_log(db, "FULL")
                _migrations.apply(db)
                rows = db.execute("SELECT * FROM sessions").fetchall()
                entries = {row[0]: _entry(row) for row in rows}
                reserved, cursor = map(int, db.execute("SELECT * FROM counters").fetchone())
            except (TypeError, ValueError) as error:
                db.close()
                raise Damaged(self._path, "a row cannot be read") from error
            except sqlite3.Error:
                db.close()
                raise
        self._db = db
        self.entries = entries | self.entries
        self._reserved, self.cursor = max(reserved, self._reserved), max(cursor, self.cursor)

    def _start_afresh(self, damage: Damaged) -> None:
        _log.warning("%s Building it again from the session files.", damage)
        self.close()
        try:
            for file in with_side_files(self._path):
                file.unlink()
            self._load()
        except (OSError, Damaged, DiskFailure) as failure:
            _log.warning("%s Going on without the index.", failure)
        else:
            self.save(list(self.entries.values()), durably=True)


def _row(entry: Entry) -> tuple[Any, ...]:
    session = entry.session
    parts = (*astuple(session.stream), *astuple(entry.contents), *astuple(entry.delivery))
    return (session.name, session.start, *parts, entry.stamp)


def _entry(row: tuple[Any, ...]) -> Entry:
    stream = Stream(row[2], Source(row[3]), Timing(row[4]), row[5], row[6])
    return Entry(
        Session(row[0], row[1], stream), Contents(*row[7:11]), Delivery(*row[11:17]), row[17]
    )
