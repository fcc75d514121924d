"""Opening a journal of either format. Format 1 was one file, with every day in it.

A migration copies its records into a file for each day, and gives each later day its opening. The old
file is only read, until one rename replaces it. Each step is flushed before the next, so a kill or a
power cut at any point leaves either format whole. `journal.next` exists throughout, which tells the
next try that the closed days are its own leavings.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import msgspec
import structlog

from pearlgate.errors import UserError
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.schema.record import FORMAT, Record
from pearlgate.journal.store import day_files, records
from pearlgate.journal.store.day_files import FILE_NAME, NEXT_NAME, OlderFormat, open_file
from pearlgate.journal.store.log import Log
from pearlgate.journal.store.record_file import HEADER_SIZE, DamagedJournal, RecordFile

log = structlog.get_logger()


def open_to_write(directory: Path, sync: bool) -> Log:
    try:
        return Log(directory, sync=sync)
    except OlderFormat:
        _migrate(directory)
    return Log(directory, sync=sync)


@contextmanager
def reading(directory: Path, up_to_damage: bool = False) -> Iterator[Log]:
    """Open a journal of any format without changing it.

    With `up_to_damage`, a day ends where it is damaged, and the damage is raised after the block.
    """
    damage: list[DamagedJournal] | None = [] if up_to_damage else None
    try:
        with ExitStack() as stack:
            try:
                journal = stack.enter_context(closing(Log(directory, read_only=True)))
                journal.flush_for_reader()
            except OlderFormat:  # which is read through a temporary copy
                copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pearlgate-")))
                with closing(open_file(directory / FILE_NAME)) as old:
                    _convert(old, copy, damage).replace(copy / FILE_NAME)
                journal = stack.enter_context(closing(Log(copy, read_only=True)))
                journal.path = directory / FILE_NAME
            journal.damage_passed = damage
            yield journal
    except UserError:
        if not damage:  # or else that is the likely cause
            raise
    if damage:
        raise damage[0]


def _migrate(directory: Path) -> None:
    marker = directory / NEXT_NAME
    with closing(open_file(directory / FILE_NAME, os.O_RDWR)) as old:
        old.lock()
        if old.read(0, len(day_files.FORMAT_1)) != day_files.FORMAT_1:
            return  # another start has just done it
        if day_files.closed_days(directory) and not marker.exists():
            raise DamagedJournal(f"{old.path}: it has format 1, but closed days are beside it")
        log.info("journal_migrating", file=str(old.path), bytes=old.size)
        try:
            _remove_closed_days(directory)
            last = _convert(old, directory)
        except UserError:  # these are only copies
            _remove_closed_days(directory)
            day_files.sync_directory(directory)
            marker.unlink(missing_ok=True)
            raise
        with closing(open_file(last)) as new:
            new.rename(directory / FILE_NAME)
        day_files.sync_directory(directory)
        for leftover in (marker, directory / day_files.SNAPSHOT_NAME):
            with suppress(OSError):
                leftover.unlink()


def _remove_closed_days(directory: Path) -> None:
    for day in day_files.closed_days(directory):
        with suppress(OSError):
            (directory / day_files.closed_name(day)).unlink()


def _convert(old: RecordFile, directory: Path, damage: list[DamagedJournal] | None = None) -> Path:
    """Return the last day's file. Given a list, it notes damage there, and keeps what came before."""
    writer, offset = _Writer(directory), len(day_files.FORMAT_1)
    try:
        while (payload := old.record(offset)) is not None:  # a torn end was never sent
            try:
                writer.add(records.decode(payload))
            except records.SHAPE_ERRORS:
                raise old.damaged(offset) from None
            offset += HEADER_SIZE + len(payload)
        writer.file.sync()
    except DamagedJournal as error:
        if damage is None:
            raise
        damage.append(error)
    finally:
        writer.file.close()
    day_files.sync_directory(directory)
    return writer.file.path


class _Writer:
    """The writer sorts old records into days. Every day has its closed name at first."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._state = JournalState()
        self._day = 1
        open_file(directory / NEXT_NAME, day_files.WRITING).close()
        day_files.sync_directory(directory)
        self.file = self._begin_file()

    def add(self, record: Record) -> None:
        index, tables = self._state.index, record.tables()
        if tables.new_day and index.has_day:
            self.file.sync()
            self._day += 1
            old, self.file = self.file, self._begin_file()
            old.close()
            self._state.add(record, 0, 0)
            state = self._state.state
            tables.opening = msgspec.structs.replace(state, events=state.day_start.events)
            record.state, record.format = msgspec.Raw(records.encode(tables)), FORMAT
        for sent in record.sent:
            sent.previous = 0 if sent.first == 1 else index.latest_record(sent.stream)
        position = day_files.position_at(self._day, self.file.size)
        self.file.append(records.encode(record))
        self._state.add(record, position, day_files.position_at(self._day, self.file.size))

    def _begin_file(self) -> RecordFile:
        path = self._directory / day_files.closed_name(self._day)
        file = open_file(path, day_files.WRITING | os.O_TRUNC)
        file.write(day_files.preamble(self._day))
        return file
