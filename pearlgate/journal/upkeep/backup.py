"""A consistent copy of a data directory, whether or not an exchange is running on it.

A day's file only grows, so any beginning of it is a journal that a crash could have left. The
current day is therefore copied first, through one descriptor, which a new day's renaming does not
disturb. The days before it never change. The snapshot and the history are made again from the
journal, and a node's `replica` file is left out so that the copy belongs to no pair.
"""

import os
import shutil
import tempfile
from collections import deque
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.journal.recovery.migration import reading
from pearlgate.journal.store import day_files, records
from pearlgate.journal.store.day_files import FILE_NAME, MARK_NAME, open_file, open_if_there
from pearlgate.journal.store.flush_mark import set_mark
from pearlgate.journal.store.log import refuse_orphans
from pearlgate.journal.store.record_file import DamagedJournal, RecordFile
from pearlgate.journal.store.writeback import copy_in_steps


@dataclass(frozen=True)
class Backup:
    days: int
    size: int
    end: int  # the position after its last record
    market_time: int  # of that record
    damage: list[str]  # in closed days, which were copied as they are


def back_up(source: Path, target: Path) -> Backup:
    """`target` appears whole or not at all, and is on the disk when this returns.

    Damage in the current day is raised, since no exchange could start from such a copy.
    """
    place = Path(os.path.realpath(target))
    try:
        if os.path.lexists(place) and (not place.is_dir() or os.listdir(place)):
            raise UserError(
                f"{target}: it exists, and a backup overwrites nothing; give a new name"
            )
        if os.path.ismount(place) or place == Path.cwd():  # the rename would have to replace it
            raise UserError(
                f"{target}: give a new directory inside it, such as {target / 'backup'}"
            )
        _open_current_day(source).close()  # so that a mistyped name leaves no folder behind
        place.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=f".{place.name}.partial-", dir=place.parent))
        try:
            backup = _copy_between_resets(source, draft)
            _seal(draft, backup.end)
            for name in sorted(os.listdir(draft)):
                with closing(open_file(draft / name)) as file:
                    file.sync()
            day_files.sync_directory(draft)
            os.rename(draft, place)
        except BaseException:
            shutil.rmtree(draft, ignore_errors=True)
            raise
        day_files.sync_directory(place.parent)
        day_files.sync_ancestors(place.parent)
    except OSError as error:
        raise UserError(f"{target}: cannot write the backup: {error.strerror}") from None
    return backup


def copy_journal(source: Path, draft: Path, flushes: bool = False) -> Backup:
    """Copy the journal into an empty directory and check it.

    One that `flushes` as it goes spares a running exchange a long wait for the disk.
    """

    def of_source(error: UserError) -> str:
        return str(error).replace(str(draft), str(source))

    damage: list[DamagedJournal] = []
    try:
        if mark := open_if_there(source / MARK_NAME):  # first, so that it cannot lead the copy
            copy_file(mark, draft / MARK_NAME)
        copy_file(_open_current_day(source), draft / FILE_NAME, flushes)
        _copy_closed_days(source, draft, flushes)
        # It is the copy that is checked, since that is what will be relied on.
        with reading(draft) as log:
            days = log.days()
            last = deque(
                log.scan(day_files.start_of(log.day)), maxlen=1
            )  # which checks each record
            if not last:
                raise UserError(f"{source / FILE_NAME}: the journal is empty")
            [(position, payload, _)] = last
            with records.readable(log, position):
                market_time = records.decode(payload).market_time
            log.damage_passed = damage
            for position, _, _ in log.scan(log.first()):
                if day_files.day_at(position) == log.day:
                    break
    except OSError as error:
        raise UserError(f"{source}: cannot copy it to {draft.parent}: {error.strerror}") from None
    except UserError as error:
        error.args = (of_source(error),)
        raise
    size = sum(each.stat().st_size for each in draft.iterdir())
    return Backup(len(days), size, log.end, market_time, list(map(of_source, damage)))


def copy_file(source: RecordFile, target: Path, flushes: bool = False) -> None:
    """Copy a file that has just been opened, and close it. Only its owner can read the copy."""
    with (
        closing(source),
        open(source.fileno(), "rb", closefd=False) as original,
        open(os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as copy,
    ):
        copy_in_steps(original, copy, flushes)


def _copy_between_resets(source: Path, draft: Path) -> Backup:
    """A scratch exchange's directory is a link, which a reset moves. The copy then begins again."""
    while True:
        place = os.path.realpath(source)
        try:
            backup = copy_journal(source, draft, flushes=True)
            if os.path.realpath(source) == place:
                return backup
        except UserError:
            if os.path.realpath(source) == place:
                raise
        for each in draft.iterdir():
            each.unlink()


def _seal(draft: Path, end: int) -> None:
    """With a mark at its very end, a backup that later loses its tail is known to be damaged."""
    with closing(open_file(draft / FILE_NAME, os.O_RDWR)) as file:
        # An older format stays as it is, for the release that wrote it.
        if file.read(0, day_files.FIRST_OFFSET) == day_files.preamble(day_files.day_at(end)):
            file.truncate(day_files.offset_at(end))  # a record that was being written
            set_mark(draft, end)


def _open_current_day(source: Path) -> RecordFile:
    if (file := day_files.open_current(source)) is None:
        refuse_orphans(source)
        raise UserError(f"{source}: there is no journal here to copy")
    return file


def _copy_closed_days(source: Path, draft: Path, flushes: bool) -> None:
    """Old days are deleted oldest first, so copying the newest first leaves no gap."""
    today = 0  # format 1 has every day in one file
    with closing(open_file(draft / FILE_NAME)) as file, suppress(day_files.OlderFormat):
        today = day_files.day_in(file)
    for day in reversed(day_files.closed_days(source)):
        name = day_files.closed_name(day)
        if day < today and (closed := open_if_there(source / name)):
            copy_file(closed, draft / name, flushes)
