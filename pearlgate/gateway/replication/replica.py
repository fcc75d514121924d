"""The file `replica`, which ties a node's data directory to a stream."""

import fcntl
import os
import re
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import structlog

from pearlgate.errors import UserError
from pearlgate.gateway.replication.entries import EMPTY, Entry
from pearlgate.journal.store import day_files
from pearlgate.journal.store.day_files import FILE_NAME, REPLICA_NAME, day_at, offset_at
from pearlgate.journal.store.flush_mark import erase_mark, read_mark, set_mark
from pearlgate.journal.store.record_file import sync_descriptor

# Release 0.1 wrote no generation, and "copy" for a primary too.
_LINE = re.compile(rb"(\w{32}) (\d{20}) (seed|copy|lead)(?: (\d{10}))?\n")

log = structlog.get_logger()


class ReplicaState(NamedTuple):
    journal_id: str = ""
    position: int = EMPTY
    # "seed" until a stream has any of the journal. Then "lead" if this node wrote the last
    # records as the primary, and "copy" if it read them.
    kind: str = "seed"
    generation: int = 0  # of the primary's secrets, when this node last had the same


class Replica:
    """It records which stream a data directory copies, and how far that is acknowledged.

    Beyond that position are only records that this node has told nobody of. The line is written
    over in place, within one sector, so a power cut leaves either the old one or the new.
    """

    def __init__(self, directory: Path, sync: bool) -> None:
        self.directory = directory
        self._path = directory / REPLICA_NAME
        self._sync = sync
        try:
            directory.mkdir(parents=True, exist_ok=True)
            self._file = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
            found = _LINE.fullmatch(os.read(self._file, 100))
        except OSError as error:
            raise self._failure(error) from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise UserError(f"{directory}: another exchange is using this data directory") from None
        self.state = ReplicaState()
        if found:
            journal_id, position, kind, generation = found.groups(b"0")
            self.state = ReplicaState(
                journal_id.decode(), int(position), kind.decode(), int(generation)
            )

    def begin(self, journal_id: str, position: int) -> None:
        self.record(ReplicaState(journal_id, position))
        if self._sync:
            day_files.sync_directory(self.directory)

    def acknowledge(self, entry: Entry) -> None:
        """The stream has stored an entry that this node sent."""
        state = self.state
        generation = entry.fingerprint.generation if entry.fingerprint else state.generation
        self.record(
            ReplicaState(state.journal_id, max(state.position, entry.end), "lead", generation)
        )

    def record(self, state: ReplicaState) -> None:
        if state != self.state:
            line = f"{state.journal_id} {state.position:020} {state.kind} {state.generation:010}\n"
            try:
                os.pwrite(self._file, line.encode(), 0)
                if self._sync:
                    sync_descriptor(self._file)
            except OSError as error:
                raise self._failure(error) from None
            self.state = state

    def drop_unacknowledged(self) -> None:
        """The journal must be closed. A kill or a power cut at any point leaves one that opens."""
        directory, position = self.directory, self.state.position
        current, day = directory / FILE_NAME, day_at(position)
        log.info("unacknowledged_records_dropped", file=str(current))
        try:
            with closing(day_files.open_file(current, os.O_RDONLY)) as journal:
                is_later = day_files.day_in(journal) > day
            closed = day_files.closed_days(directory)
            kept = [each for each in closed if each <= day]
            is_gone = is_later and day not in kept  # deleted as old, so it is fetched again
            if is_gone or position == EMPTY:
                # Beside an empty journal, these files would suggest that the journal was lost.
                for name in day_files.DERIVED_NAMES:
                    (directory / name).unlink(missing_ok=True)
                erase_mark(directory)
            if read_mark(directory) > position:  # Otherwise the cut would look like a loss.
                set_mark(directory, EMPTY if is_later else position)
            if is_later:
                for later in closed[len(kept) :]:
                    (directory / day_files.closed_name(later)).unlink()
                day_files.sync_directory(directory)
                if kept:
                    (directory / day_files.closed_name(kept[-1])).replace(current)
                else:
                    current.unlink()
                day_files.sync_directory(directory)
            if not is_gone:
                with current.open("r+b") as file:
                    file.truncate(min(offset_at(position), os.fstat(file.fileno()).st_size))
                    sync_descriptor(file.fileno())
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        with suppress(OSError):
            os.close(self._file)

    def _failure(self, error: OSError) -> UserError:
        return UserError(f"{error.filename or self._path}: cannot write it: {error.strerror}")
