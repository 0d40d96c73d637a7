"""A daemon's hold on its state directory, and its writes there."""

import asyncio
import fcntl
import os
import shutil
import sqlite3
import tempfile
import threading
from contextlib import closing, suppress
from pathlib import Path
from secrets import token_hex

import structlog

from railmend.dispatch.store import schema
from railmend.dispatch.store.records import Record
from railmend.errors import InputError
from railmend.formats import TimetableFile
from railmend.model import Cost
from railmend_protocol import RefusedError

log = structlog.get_logger()


class Store:
    """Holds the directory from now until `close`, or until the process ends in any way.

    Next comes `begin` or, if it `holds_a_day`, `inspect` and `resume`. What cannot be used raises InputError.
    """

    def __init__(self, directory: Path) -> None:
        self._path = directory / schema.FILE_NAME
        self._log = directory / f"{schema.FILE_NAME}-wal"
        self._database: sqlite3.Connection | None = None
        self._busy = threading.RLock()
        self._last: Record
        self.series = token_hex(8)
        try:
            directory.mkdir(0o700, parents=True, exist_ok=True)
            self._hold: int | None = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            reason = "it is not a directory" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"{directory}: cannot be used as the state directory: {reason}") from None
        try:
            fcntl.flock(self._hold, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self.close()
            held = isinstance(error, BlockingIOError)
            raise self.refusal(
                "is in use by another daemon" if held else f"cannot be locked: {error.strerror}"
            ) from None

    @property
    def holds_a_day(self) -> bool:
        return self._path.exists() or self._log.exists()

    def refusal(self, reason: str) -> InputError:
        return InputError(f"the store {self._path} {reason}")

    def begin(self, source: TimetableFile, published: Record) -> None:
        """Create the store. It gets its name only once it is whole, so a kill leaves either a day or none."""
        draft = self._path.with_suffix(".draft")
        with self._busy:
            if self._hold is None:
                return
            try:
                draft.unlink(missing_ok=True)
                with closing(sqlite3.connect(draft)) as database, database:
                    database.executescript(f"PRAGMA journal_mode = MEMORY; BEGIN; {schema.CREATE}")
                    schema.write_heading(database, schema.Heading(source.timetable.label, source.digest, self.series))
                    schema.write_record(database, published)
                draft.rename(self._path)
                os.fsync(self._hold)
            except (OSError, sqlite3.Error) as error:
                with suppress(OSError):
                    draft.unlink()
                raise self.refusal(f"cannot be created: {error}") from None
            self._last = published
            self.resume()

    def inspect(self, source: TimetableFile) -> list[Record]:
        """Every version. They are read from a copy, because SQLite tidies a database's files even to read them."""
        if not self._path.exists():
            raise self.refusal(f"is missing, though its log {self._log.name} is there")
        try:
            with tempfile.TemporaryDirectory(prefix="railmend-") as scratch:
                for file in filter(Path.exists, (self._path, self._log)):
                    shutil.copyfile(file, Path(scratch, file.name))
                heading, records = schema.read(Path(scratch, self._path.name))
        except schema.UnusableStoreError as error:
            raise self.refusal(str(error)) from None
        except OSError as error:
            raise self.refusal(f"cannot be read: {error}") from None
        if heading.digest != source.digest:
            raise self.refusal(
                f"belongs to another timetable, or another edition of it ({heading.timetable!r}); "
                "give each timetable a state directory of its own"
            )
        self.series, self._last = heading.series, records[-1]
        return records

    def resume(self) -> None:
        with self._busy:
            if self._hold is None:
                return
            try:
                self._database = sqlite3.connect(self._path, isolation_level=None, check_same_thread=False)
                self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
            except sqlite3.Error as error:
                raise self.refusal(f"cannot be written: {error}") from None

    async def append(self, record: Record) -> None:
        """Return once the version would survive a power cut. Raises RefusedError if it has not been stored."""
        try:
            await asyncio.to_thread(self._write, record)
        except sqlite3.Error as error:
            log.error("the store cannot be written", path=str(self._path), reason=str(error))
            raise RefusedError("not_stored", f"the batch could not be stored, so it was not applied: {error}") from None

    async def restate(self, bound: Cost) -> None:
        """Give the last version another bound."""
        await self.append(self._last._replace(bound=bound))

    def close(self) -> None:
        with self._busy:
            if self._database is not None:
                with suppress(sqlite3.Error):  # Left as one plain file, the day can be read from a read-only archive.
                    self._database.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")
                self._database.close()
            if self._hold is not None:
                os.close(self._hold)
            self._database = self._hold = None

    def _write(self, record: Record) -> None:
        with self._busy:
            if self._database is None:
                raise sqlite3.OperationalError("the store is closed")
            schema.write_record(self._database, record)
            self._last = record
