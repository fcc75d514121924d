"""The journal's records, in a file for each day. The interface is narrow, to be replaceable."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import final

import structlog

from pearlgate.errors import UserError
from pearlgate.gateway.journal.store.day_files import (
    FILE_NAME,
    FIRST_OFFSET,
    NEXT_NAME,
    WRITING,
    closed_days,
    closed_name,
    day_at,
    day_in,
    offset_at,
    open_file,
    position_at,
    preamble,
    start_of,
    sync_directory,
)
from pearlgate.gateway.journal.store.record_file import HEADER_SIZE, DamagedJournal, RecordFile

log = structlog.get_logger()


@final
class Log:
    """A read-only log takes no lock, and sees the journal as it was when it was opened."""

    def __init__(self, directory: Path, read_only: bool = False, sync: bool = False) -> None:
        self.path = directory / FILE_NAME
        self.read_only = read_only
        self.on_record: Callable[[int, bytes], None] | None = None  # its position and payload
        self._directory = directory
        self._sync = sync
        self._has_written = False  # after that, a record that ends early is no crash's doing
        self._closed: RecordFile | None = None  # the closed day that was read last
        self._closed_day = 0
        self._today = _open_to_read(directory) if read_only else _open_to_write(directory)
        try:
            self.day: int = day_in(self._today) or self._begin()
            if not read_only:
                self._tidy()
        except BaseException:
            self.close()
            raise
        self.end: int = position_at(self.day, max(self._today.size, FIRST_OFFSET))

    def days(self) -> list[int]:
        """The numbers of those that are kept. The last is the current one."""
        return [day for day in closed_days(self._directory) if day < self.day] + [self.day]

    def first(self) -> int:
        return start_of(self.days()[0])

    def size(self) -> int:
        """The bytes of all the days."""
        size = self._today.size
        for day in self.days()[:-1]:
            with suppress(OSError):
                size += os.path.getsize(self._directory / closed_name(day))
        return size

    def append(self, payload: bytes | bytearray) -> int:
        """Returns the record's position."""
        position = self.end
        self._has_written = True
        self._today.append(payload)
        if self._sync:
            self._today.sync()
        self.end += HEADER_SIZE + len(payload)
        if self.on_record is not None:
            self.on_record(position, bytes(payload))
        return position

    def begin_day(self, payload: bytes | bytearray, day: int = 0) -> int:
        """Close the current day, and append the first record of the next, or of a later `day`.

        The new file is whole, on the disk and locked before it has the current name. A start that
        finds only `journal.next` finishes the renaming.
        """
        day = day or self.day + 1
        old, new = self._today, open_file(self._directory / NEXT_NAME, WRITING | os.O_TRUNC)
        try:
            new.lock()
            new.write(preamble(day))
            new.append(payload)
            new.sync()
            old.rename(self._directory / closed_name(self.day))
            new.rename(self.path)
        except BaseException:
            new.close()
            raise
        self._today, self.day = new, day
        self.end = position_at(self.day, new.size)
        old.close()
        if self._sync:
            sync_directory(self._directory)
        if self.on_record is not None:
            self.on_record(start_of(day), bytes(payload))
        return start_of(day)

    def keep(self, count: int) -> None:
        """Delete the closed days but the last `count`, oldest first."""
        self._forget_closed()
        for day in self.days()[: -1 - count]:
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
        """Bytes from within a record, which are not checked."""
        return self._file_at(position).read(offset_at(position), length)

    def scan(self, position: int) -> Iterator[tuple[int, bytes, int]]:
        """Each record from `position` on: its position, its payload and the position after it.

        From the end of a day, or a day that is no longer kept, it goes on with the next.
        """
        while position < self.end:
            day, offset = day_at(position), offset_at(position)
            file = self._file_of(day)
            payload = None if file is None else file.record(offset)
            if payload is not None:
                after = position + HEADER_SIZE + len(payload)
                yield position, payload, after
                position = after
            elif day < self.day:
                position = start_of(min([each for each in self.days() if each > day]))
            elif self._has_written or (day > 1 and offset == FIRST_OFFSET):  # which began whole
                raise self.damaged(position)
            else:
                # A crash in mid-write. No client was sent any of it, since sending comes after.
                if not self.read_only:
                    log.warning("torn_record_dropped", file=str(self.path), at=offset)
                    self._today.truncate(offset)
                self.end = position

    def checksum(self, start: int, end: int, so_far: int) -> int:
        """The CRC-32 of a day's bytes before `end`, given that of those before `start`."""
        return self._file_at(end).checksum(offset_at(start), offset_at(end), so_far)

    def place(self, position: int) -> str:
        """For a message about a record."""
        return f"{self._file_at(position).path}: the record at byte {offset_at(position)}"

    def damaged(self, position: int) -> DamagedJournal:
        return self._file_at(position).damaged(offset_at(position))

    def close(self) -> None:
        self._forget_closed()
        self._today.close()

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
            file = self._closed = open_file(path, os.O_RDONLY)
            if day_in(file) != day:
                raise file.damaged(0)
            self._closed_day = day
        return self._closed

    def _forget_closed(self) -> None:
        if self._closed is not None:
            self._closed.close()
        self._closed, self._closed_day = None, 0

    def _begin(self) -> int:
        _refuse_orphans(self._directory)
        if not self.read_only:
            self._today.write(preamble(1)[self._today.size :])
        return 1

    def _tidy(self) -> None:
        if self._today.size <= FIRST_OFFSET and self.day > 1:
            raise self._today.damaged(FIRST_OFFSET)
        later = [day for day in closed_days(self._directory) if day >= self.day]
        if later:  # its next closed day would replace one
            raise DamagedJournal(
                f"{self.path}: it is day {self.day}, but {closed_name(later[-1])} is beside it; "
                "they are not of one journal"
            )
        with suppress(OSError):  # a day that a crash kept from beginning
            (self._directory / NEXT_NAME).unlink()
        if self._sync:
            sync_directory(self._directory)
            sync_directory(self._directory.absolute().parent)


def _open_to_read(directory: Path) -> RecordFile:
    """Between the two renames of a new day, its file still has the other name."""
    for name in (FILE_NAME, NEXT_NAME):
        with suppress(OSError):
            return RecordFile(directory / name, os.O_RDONLY)
    return open_file(directory / FILE_NAME, os.O_RDONLY)


def _open_to_write(directory: Path) -> RecordFile:
    path, unnamed = directory / FILE_NAME, directory / NEXT_NAME
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"{path}: cannot open the journal: {error.strerror}") from None
    is_between_days = not os.path.lexists(path) and os.path.lexists(unnamed)
    if is_between_days:
        file = open_file(unnamed, WRITING & ~os.O_CREAT)
    else:
        if not os.path.lexists(path):
            _refuse_orphans(directory)
        file = open_file(path, WRITING)
    try:
        file.lock()
        if is_between_days:
            file.rename(path)
    except BaseException:
        file.close()
        raise
    return file


def _refuse_orphans(directory: Path) -> None:
    """A new journal would take another's days for its own."""
    days = closed_days(directory)
    if days:
        raise DamagedJournal(
            f"{directory / FILE_NAME}: it is missing or empty, but {closed_name(days[-1])} is there"
        )
