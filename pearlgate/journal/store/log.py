"""The journal's records, in a file for each day. The interface is narrow, to be replaceable."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from threading import Lock
from typing import Final, final
from zlib import crc32

import structlog

from pearlgate.errors import UserError
from pearlgate.journal.store.day_files import (
    FILE_NAME,
    FIRST_OFFSET,
    HISTORY_NAME,
    MARK_NAME,
    NEXT_NAME,
    SNAPSHOT_NAME,
    TORN_PREFIX,
    WRITING,
    closed_days,
    closed_name,
    day_at,
    day_in,
    offset_at,
    open_current,
    open_file,
    position_at,
    preamble,
    record_at,
    start_of,
    sync_ancestors,
    sync_directory,
)
from pearlgate.journal.store.failures import trying_to
from pearlgate.journal.store.flush_mark import erase_mark, move_mark, read_mark, set_mark
from pearlgate.journal.store.record_file import HEADER_SIZE, DamagedJournal, RecordFile

_BLOCK: Final = 1 << 20

log = structlog.get_logger()


@final
class Log:
    """A log joins the days' files into one run of records. An append is durable after `flush`.

    A read-only log takes no lock, and sees the journal as it was when it was opened. One thread
    uses a log, but for `sync`, which another may call.
    """

    def __init__(self, directory: Path, read_only: bool = False, sync: bool = False) -> None:
        self.path = directory / FILE_NAME
        self.read_only = read_only
        self.syncs = sync
        self._on_record: Callable[[int, bytes], None] | None = None
        self._on_append: Callable[[], None] | None = None
        # Given a list, a scan takes damage for the end of its day, and notes it there.
        self.damage_passed: list[DamagedJournal] | None = None
        self._directory = directory
        self._has_written = False  # once we have written, no bad record is a torn end
        self._closed: RecordFile | None = None  # the closed day that was read last
        self._closed_day = 0
        self._flushing = Lock()
        self._flush_failure: UserError | None = None
        self._mark: RecordFile | None = None
        self._marked = read_mark(directory)  # first, since a running exchange moves it on
        self._today = _open_to_read(directory) if read_only else _open_to_write(directory)
        try:
            self.day: int = day_in(self._today) or self._begin()
            self.end: int = position_at(self.day, max(self._today.size, FIRST_OFFSET))
            self._whole_end = self.end  # of the file as it was found
            if not read_only:
                self._tidy()
        except BaseException:
            self.close()
            raise
        self.flushed: int = self.end  # without `sync`, all that is written counts as flushed
        self._synced = self.end  # on the disk, though perhaps not yet confirmed

    def days(self) -> list[int]:
        """Return the numbers of the days that are kept. The last is the current one."""
        return [day for day in closed_days(self._directory) if day < self.day] + [self.day]

    def first(self) -> int:
        return start_of(self.days()[0])

    def end_of(self, day: int) -> int:
        """Return the position after the last byte of a kept day."""
        return self.end if day == self.day else position_at(day, self._file_at(start_of(day)).size)

    def size(self) -> int:
        size = self._today.size
        for day in self.days()[:-1]:
            with suppress(OSError):
                size += os.path.getsize(self._directory / closed_name(day))
        return size

    def append(self, payload: bytes | bytearray) -> int:
        """Returns the record's position."""
        if not self._has_written:
            self._prepare_to_write()
        position = self.end
        self._today.append(payload)
        self.end += HEADER_SIZE + len(payload)
        if not self.syncs:
            self.flushed = self.end
        self._announce(position, payload)
        return position

    def flush(self) -> None:
        """Put all that has been appended on the disk, and check that the file is still the journal.

        A failure is for good, since the system may forget the pages that it could not write.
        """
        with self._flushing:
            self._flush()

    def sync(self) -> bool:
        """Do the part of a flush that waits for the disk. Return whether `confirm` has the rest to do.

        With nothing to flush, it only checks that the file is still the journal.
        """
        with self._flushing:
            if self._sync():
                return True
            self._check_in_place()
            return False

    def confirm(self) -> None:
        """Count as flushed what `sync` has put on the disk. This never waits for another flush."""
        synced = self._synced
        if self.flushed < synced:
            self._check_in_place()
            self._note_flushed(synced)

    def flush_for_reader(self) -> None:
        """Flush what a running exchange has not, so that a reader shows nothing that may be lost."""
        if 0 < self._marked < self.end:
            with suppress(UserError):  # a read-only disk has nothing to flush
                self._today.sync()

    def begin_day(self, payload: bytes | bytearray, day: int = 0) -> int:
        """Close the current day, and append the first record of the next, or of a later `day`.

        The new file is whole, on the disk and locked before it has the current name. A start that
        finds only `journal.next` finishes the renaming. Each step is flushed before the next,
        because a power cut could otherwise keep the second rename without the first.
        """
        if not self._has_written:
            self._prepare_to_write()
        day = day or self.day + 1
        with self._flushing:
            self._flush()
            old, new = self._today, open_file(self._directory / NEXT_NAME, WRITING | os.O_TRUNC)
            try:
                new.lock()
                new.write(preamble(day))
                new.append(payload)
                new.sync()
                self._sync_names()
                old.rename(self._directory / closed_name(self.day))
                self._sync_names()
                new.rename(self.path)
                self._sync_names()
            except BaseException:
                new.close()
                raise
            self._today, self.day = new, day
            self.end = position_at(day, new.size)
            self._synced = self.end
            old.close()
            self._note_flushed(self.end)
        self._announce(start_of(day), payload)
        return start_of(day)

    def delete_days(self, days: list[int]) -> None:
        """Delete these closed days in order, and stop at one that cannot be deleted."""
        self._forget_closed()
        for day in days:
            path = self._directory / closed_name(day)
            try:
                path.unlink()
            except OSError as error:
                log.warning("day_not_deleted", file=str(path), detail=error.strerror)
                return
            log.info("day_deleted", file=str(path))

    def read(self, position: int) -> bytes:
        payload = self._file_at(position).record(offset_at(position))
        if payload is None:
            raise self.damaged(position)
        return payload

    def read_part(self, position: int, length: int) -> bytes:
        """Read bytes from within a record, without checking them."""
        return self._file_at(position).read(offset_at(position), length)

    def scan(self, position: int) -> Iterator[tuple[int, bytes, int]]:
        """Yield each payload from `position` on, between its position and the position after it.

        From the end of a day, or a day that is no longer kept, it goes on with the next.
        """
        while position < self.end:
            try:
                payload = self._record_at(position)
            except DamagedJournal as damage:
                self._pass_over(damage)
                payload = None
            if payload is not None:
                after = position + HEADER_SIZE + len(payload)
                yield position, payload, after
                position = after
            elif day_at(position) < self.day:
                position = start_of(min([each for each in self.days() if each > day_at(position)]))
            elif self.damage_passed:
                return
            else:
                self._drop_torn_end(position)
        if position == self._whole_end and position < self._marked:
            self._pass_over(self._cut_short())

    def checksum(self, start: int, end: int, so_far: int) -> int:
        """The CRC-32 of a day's bytes before `end`, given that of those before `start`."""
        return self._file_at(end).checksum(offset_at(start), offset_at(end), so_far)

    def place(self, position: int) -> str:
        """Name a record in a message for the user."""
        return f"{self._file_at(position).path}: the record at byte {offset_at(position)}"

    def damaged(self, position: int) -> DamagedJournal:
        return self._file_at(position).damaged(offset_at(position))

    def close(self) -> None:
        self._forget_closed()
        with self._flushing:
            self._today.close()
            if self._mark is not None:
                self._mark.close()

    def send_records_to(self, listener: Callable[[int, bytes], None]) -> None:
        """Give each new record's position and payload to `listener`, in place of any other."""
        self._on_record = listener

    def report_appends_to(self, listener: Callable[[], None] | None) -> None:
        """Call `listener` after each append, in place of any other. None ends the calls."""
        self._on_append = listener

    def _announce(self, position: int, payload: bytes | bytearray) -> None:
        if self._on_record is not None:
            self._on_record(position, bytes(payload))
        if self._on_append is not None:
            self._on_append()

    def _flush(self) -> None:
        self._sync()
        self._check_in_place()
        if self.flushed < self._synced:
            self._note_flushed(self._synced)

    def _sync(self) -> bool:
        end = self.end
        if not self.syncs or self._synced >= end:
            return False
        self._fail_for_good(self._today.sync)
        self._synced = end
        return True

    def _check_in_place(self) -> None:
        self._fail_for_good(self._today.check_in_place)

    def _fail_for_good(self, step: Callable[[], None]) -> None:
        if self._flush_failure is not None:
            raise self._flush_failure
        try:
            step()
        except UserError as error:
            self._flush_failure = error
            raise

    def _note_flushed(self, position: int) -> None:
        mark = self._mark
        if mark is not None:
            self._fail_for_good(lambda: move_mark(mark, position))
        self.flushed = position

    def _sync_names(self) -> None:
        if self.syncs:
            sync_directory(self._directory)

    def _prepare_to_write(self) -> None:
        """This waits for the first append, so that a start that is refused changes nothing."""
        if self._today.read(0, FIRST_OFFSET) != preamble(self.day):
            self._today.overwrite(0, preamble(self.day))  # an older release must not misread it
            self._today.sync()
        if self.syncs:
            set_mark(self._directory, self.end)
            self._mark = open_file(self._directory / MARK_NAME, os.O_WRONLY)
        else:
            erase_mark(self._directory)
        self._has_written = True

    def _record_at(self, position: int) -> bytes | None:
        """Return None at the end of a closed day, or where a crash has torn the current one."""
        day = day_at(position)
        file = self._file_of(day)
        if file is None:
            return None
        if day < self.day:
            return record_at(file, position, True, 0)
        return record_at(file, position, False, self.end if self._has_written else self._marked)

    def _pass_over(self, damage: DamagedJournal) -> None:
        if self.damage_passed is None:
            raise damage
        self.damage_passed.append(damage)

    def _drop_torn_end(self, position: int) -> None:
        """No client was sent the torn end, which was never flushed. It is set aside all the same."""
        if not self.read_only:
            offset = offset_at(position)
            torn = self._today.read(offset, self._today.size - offset)
            name = f"{TORN_PREFIX}{self.day:06}-{offset}-{crc32(torn):08x}"
            with closing(open_file(self._directory / name, WRITING | os.O_TRUNC)) as aside:
                aside.write(torn)
                aside.sync()
            sync_directory(self._directory)
            log.warning("torn_record_dropped", file=str(self.path), at=offset, kept_in=name)
            self._today.truncate(offset)
            self._today.sync()  # or the next cut could mix the old end with the new
        self.end = self.flushed = self._synced = position

    def _cut_short(self) -> DamagedJournal:
        return DamagedJournal(
            f"{self.path}: it is damaged: it ends at byte {self._today.size} of day {self.day}, but "
            f"had reached byte {offset_at(self._marked)} of day {day_at(self._marked)}; "
            "the file was left as it is"
        )

    def _file_at(self, position: int) -> RecordFile:
        file = self._file_of(day_at(position))
        if file is None:
            raise UserError(f"{self._directory}: day {day_at(position)} is no longer kept")
        return file

    def _file_of(self, day: int) -> RecordFile | None:
        if day == self.day:
            return self._today
        if day != self._closed_day:
            self._forget_closed()
            path = self._directory / closed_name(day)
            if not os.path.lexists(path):
                return None
            file = self._closed = open_file(path)
            if day_in(file) != day:
                raise file.damaged(0)
            self._closed_day = day
        return self._closed

    def _forget_closed(self) -> None:
        if self._closed is not None:
            self._closed.close()
        self._closed, self._closed_day = None, 0

    def _begin(self) -> int:
        refuse_orphans(self._directory)
        if not self.read_only:
            self._today.truncate(0)
            self._today.write(preamble(1))
        return 1

    def _tidy(self) -> None:
        if self._today.size <= FIRST_OFFSET and self.day > 1:
            raise self._today.damaged(FIRST_OFFSET)
        self._marked = read_mark(self._directory)  # again, now that nobody else can move it
        if self.end < self._marked:
            raise self._cut_short()
        later = [day for day in closed_days(self._directory) if day >= self.day]
        if later:  # its next closed day would replace one
            raise DamagedJournal(
                f"{self.path}: it is day {self.day}, but {closed_name(later[-1])} is beside it; "
                "they are not of one journal"
            )
        with suppress(OSError):  # a day that a crash kept from beginning
            (self._directory / NEXT_NAME).unlink()
        if self._today.size <= FIRST_OFFSET:
            refuse_orphans(self._directory)
        if self.syncs:
            self._flush_what_was_found()

    def _flush_what_was_found(self) -> None:
        """A killed exchange leaves records that are only in memory, and we may replay them.

        They are written again first, because after a failed flush the system takes them for clean.
        """
        file = self._today
        if day_at(self._marked) == self.day:
            for offset in range(offset_at(self._marked), file.size, _BLOCK):
                file.overwrite(offset, file.read(offset, _BLOCK))
        file.sync()
        sync_directory(self._directory)
        sync_ancestors(self._directory)


def _open_to_read(directory: Path) -> RecordFile:
    if (file := open_current(directory)) is not None:
        return file
    refuse_orphans(directory)
    return open_file(directory / FILE_NAME)


def _open_to_write(directory: Path) -> RecordFile:
    path, unnamed = directory / FILE_NAME, directory / NEXT_NAME
    with trying_to("open", path):
        directory.mkdir(parents=True, exist_ok=True)
    is_unnamed = not os.path.lexists(path) and os.path.lexists(unnamed)  # between two days
    if not is_unnamed and not os.path.lexists(path):
        refuse_orphans(directory)
    file = open_file(unnamed, WRITING & ~os.O_CREAT) if is_unnamed else open_file(path, WRITING)
    try:
        file.lock()
        if is_unnamed:
            sync_directory(directory)  # a killed exchange may not have flushed the first rename
            file.rename(path)
    except BaseException:
        file.close()
        raise
    return file


def sign_of_journal(directory: Path) -> str:
    """Return the name of a file that shows that the directory has had a journal, if any does."""
    closed = closed_days(directory) if directory.is_dir() else []
    names, marked = [closed_name(day) for day in closed[-1:]], read_mark(directory)
    if marked != start_of(1):  # which says that no record was ever flushed
        names += [SNAPSHOT_NAME, HISTORY_NAME, *([MARK_NAME] if marked else [])]
    return next((name for name in names if os.path.lexists(directory / name)), "")


def refuse_orphans(directory: Path) -> None:
    """Call this on finding no journal, so that a lost one is never taken for a new directory."""
    if name := sign_of_journal(directory):
        raise DamagedJournal(
            f"{directory / FILE_NAME}: it is missing or empty, but {name} is there; "
            "nothing was deleted"
        )
