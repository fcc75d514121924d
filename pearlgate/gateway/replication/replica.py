"""A node's own journal, as a copy of the stream's."""

import fcntl
import os
import re
from contextlib import closing, suppress
from pathlib import Path

import structlog

from pearlgate.errors import UserError
from pearlgate.gateway.journal.store import day_files
from pearlgate.gateway.journal.store.day_files import FILE_NAME, REPLICA_NAME, day_at, offset_at
from pearlgate.gateway.journal.store.flush_mark import set_mark
from pearlgate.gateway.replication.entries import EMPTY

log = structlog.get_logger()


class Replica:
    """Its file names the stream's journal, and a position up to which the two are the same.

    Beyond that position are only records that nobody was told of, or that the stream has too.
    """

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._path = directory / REPLICA_NAME
        try:
            directory.mkdir(parents=True, exist_ok=True)
            self._file = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
            found = re.fullmatch(rb"(\w{32}) (\d{20}) (seed|copy)\n", os.read(self._file, 100))
        except OSError as error:
            raise self._failure(error) from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise UserError(f"{directory}: another exchange is using this data directory") from None
        self.journal_id = found[1].decode() if found else ""
        self.position = int(found[2]) if found else EMPTY
        self.is_copy = bool(found and found[3] == b"copy")  # or else no stream has had any of it

    def begin(self, journal_id: str, position: int) -> None:
        self.journal_id, self.is_copy = journal_id, False
        self._write(position, sync=True)

    def advance(self, position: int) -> None:
        if position > self.position or not self.is_copy:
            self.is_copy = True
            self._write(max(position, self.position), sync=False)

    def drop_unacknowledged(self) -> None:
        """The journal must be closed. A kill at any point leaves one that opens."""
        directory, day = self.directory, day_at(self.position)
        current = directory / FILE_NAME
        log.info("unacknowledged_records_dropped", file=str(current))
        try:
            with closing(day_files.open_file(current, os.O_RDONLY)) as today:
                is_later = day_files.day_in(today) != day
            set_mark(directory, EMPTY if is_later else self.position)
            if is_later:
                for later in [each for each in day_files.closed_days(directory) if each > day]:
                    (directory / day_files.closed_name(later)).unlink()
                kept = day_files.closed_days(directory)
                if kept:
                    (directory / day_files.closed_name(kept[-1])).replace(current)
                else:
                    current.unlink()
                day_files.sync_directory(directory)
                if day not in kept:  # it was deleted as old, so the rest is fetched again
                    return
            with current.open("r+b") as file:
                file.truncate(min(offset_at(self.position), os.fstat(file.fileno()).st_size))
                os.fsync(file.fileno())
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        with suppress(OSError):
            os.close(self._file)

    def _write(self, position: int, sync: bool) -> None:
        try:
            kind = "copy" if self.is_copy else "seed"
            os.pwrite(self._file, f"{self.journal_id} {position:020} {kind}\n".encode(), 0)
            if sync:
                os.fsync(self._file)
        except OSError as error:
            raise self._failure(error) from None
        self.position = position

    def _failure(self, error: OSError) -> UserError:
        return UserError(f"{error.filename or self._path}: cannot write it: {error.strerror}")
