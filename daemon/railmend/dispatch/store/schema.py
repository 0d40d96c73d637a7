"""The tables, and how to tell a sound store of this format from anything else."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from railmend.dispatch.store.records import Record

FILE_NAME = "railmend.sqlite"

FORMAT = 1
"""Kept as SQLite's `user_version`."""

_APPLICATION = int.from_bytes(b"Rlmd")

# Costs are in the model's fine unit, and are text because they can pass 64 bits.
CREATE = f"""
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
CREATE TABLE day (timetable TEXT NOT NULL, digest TEXT NOT NULL, series TEXT NOT NULL);
CREATE TABLE versions (
    number INTEGER PRIMARY KEY,
    cost TEXT NOT NULL,
    bound TEXT NOT NULL,
    events TEXT NOT NULL,
    sent TEXT NOT NULL,
    runs BLOB NOT NULL,
    answer BLOB NOT NULL,
    checksum INTEGER NOT NULL
);
"""


class Heading(NamedTuple):
    """The timetable's label and fingerprint, and the name of this sequence of versions."""

    timetable: str
    digest: str
    series: str


class UnusableStoreError(Exception):
    """The message goes on from the store's name, as in "is damaged"."""


def write_heading(database: sqlite3.Connection, heading: Heading) -> None:
    database.execute("INSERT INTO day VALUES (?, ?, ?)", heading)


def write_record(database: sqlite3.Connection, record: Record) -> None:
    row = (record.number, str(record.cost), str(record.bound), *record[3:], record.checksum)
    database.execute("INSERT OR REPLACE INTO versions VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)


def read(path: Path) -> tuple[Heading, list[Record]]:
    """All that the file holds, as of one moment, even while a daemon writes to it."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            database.execute("BEGIN")
            _require_format(database)
            if (finding := database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise UnusableStoreError(f"is damaged: {' '.join(finding.split())}")
            (heading,) = map(Heading._make, database.execute("SELECT * FROM day"))
            rows = database.execute("SELECT * FROM versions ORDER BY number")
            records = [_record(number, row) for number, row in enumerate(rows)]
    except (sqlite3.Error, ValueError, TypeError) as error:
        readable = not getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY"))
        raise UnusableStoreError(f"{'is damaged' if readable else 'cannot be read'}: {error}") from None
    if not records:
        raise UnusableStoreError("is damaged: it has no published plan")
    return heading, records


def _require_format(database: sqlite3.Connection) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise UnusableStoreError("is damaged, or was not written by Railmend")
    found = database.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise UnusableStoreError(f"has format {found}, from a newer Railmend; this one reads format {FORMAT}")
    if found != FORMAT:
        raise UnusableStoreError(f"is damaged: there is no format {found}")


def _record(number: int, row: tuple[int, str, str, str, str, bytes, bytes, int]) -> Record:
    record = Record(row[0], int(row[1]), int(row[2]), *row[3:7])
    if record.number != number:
        raise UnusableStoreError(f"is damaged: version {number} is missing")
    if record.checksum != row[7]:
        raise UnusableStoreError(f"is damaged: version {number} does not match its checksum")
    return record
