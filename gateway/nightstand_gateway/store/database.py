"""Opening the hub's SQLite files, and telling their failures apart."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlite_utils import Database

from nightstand_gateway.errors import NightstandError

_SIDE_FILES = ("-wal", "-shm", "-journal")
_CHECKPOINT_PAGES = 100
_DAMAGE = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR}
_UNREADABLE = {sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_SHORT_READ}


class Damaged(NightstandError):
    """The file's bytes are not what was written."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(f"{path} is damaged ({cause}).")
        self.path = path


class DiskFailure(NightstandError):
    """The disk is full, read-only or busy. The same step may work later."""


class NewerFormat(NightstandError):
    """Written by a later version, and left untouched."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever SQLite or the system raises about this file into `Damaged` or `DiskFailure`."""
    try:
        yield
    except UnicodeDecodeError as error:
        raise Damaged(path, "text that cannot be read") from error
    except (sqlite3.DatabaseError, OSError) as error:
        if isinstance(error, sqlite3.DatabaseError):
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)
            if code & 0xFF in _DAMAGE or code in _UNREADABLE:
                raise Damaged(path, error) from error
        raise DiskFailure(
            f"{path} cannot be used ({getattr(error, 'strerror', None) or error}). "
            "Check that the disk has room, and that this user may write there."
        ) from error


def connect(path: Path, mode: str) -> Database:
    """`mode` is SQLite's: ro, rw or rwc. Callers serialise their own threads."""
    connection = sqlite3.connect(
        f"{path.absolute().as_uri()}?mode={mode}", uri=True, check_same_thread=False
    )
    return Database(connection, execute_plugins=False, recursive_triggers=False)


def pragma(db: Database, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])


def refuse_newer(path: Path, db: Database, known: int) -> None:
    if (version := pragma(db, "user_version")) > known:
        raise NewerFormat(
            f"{path} has format {version}, and this version of Nightstand reads up to {known}. "
            "It was left untouched. Upgrade Nightstand to use it."
        )


def start_log(db: Database, synchronous: str) -> None:
    """Write ahead, so that readers never block recording and a commit is one short append."""
    db.execute("PRAGMA journal_mode = WAL")
    db.execute(f"PRAGMA synchronous = {synchronous}")
    db.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES}")


def with_side_files(path: Path) -> list[Path]:
    """The files of one database that exist, the main one last."""
    every = [path.with_name(path.name + ending) for ending in (*_SIDE_FILES, "")]
    return [file for file in every if file.exists()]
