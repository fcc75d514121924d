"""Finding how much of each day's file is sound. It changes nothing.

`Log` stops at the first thing that is wrong. A repair has to look at each file by itself, even one
with no preamble, and to find the records that lie beyond the damage.
"""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

from pearlgate.errors import UserError
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.schema.record import Record
from pearlgate.journal.schema.tables import State
from pearlgate.journal.store import day_files, records
from pearlgate.journal.store.day_files import FIRST_OFFSET, FORMAT_1, day_at, offset_at
from pearlgate.journal.store.flush_mark import read_mark
from pearlgate.journal.store.log import sign_of_journal
from pearlgate.journal.store.record_file import HEADER_SIZE, DamagedJournal, RecordFile

_BLOCK = 1 << 20
_ARRAY = re.compile(rb"[\x95-\x9f]")  # how MessagePack begins a record's payload


@dataclass(eq=False)
class DayFile:
    """A `DayFile` is what a survey found in one file. Format 1's only file counts as day 1."""

    path: Path
    number: int
    preamble: bytes  # as it should be
    size: int
    length: int  # that it is known to have had
    state: State  # after the last whole turn before any damage
    damage: int | None = None  # the offset of the first record that is lost
    needs_preamble: bool = False

    def is_sound(self) -> bool:
        return self.damage is None and not self.needs_preamble

    def kept_end(self) -> int:
        """A turn whose end is lost goes whole, or its first part would be run again."""
        return offset_at(self.state.end)

    def keeps_records(self) -> bool:
        return self.kept_end() > len(self.preamble)


def survey_closed(directory: Path, number: int) -> DayFile:
    with closing(day_files.open_file(directory / day_files.closed_name(number))) as file:
        named = _day_in(file)
        day = _begin(file, number)
        if named and named != number:  # its records point into another day
            day.damage = 0
        else:
            day.needs_preamble = not named
            _add_up(day, file, True, day_files.start_of(number) + 1)  # it has had a record
    return day


def survey_current(directory: Path) -> DayFile:
    """What was never flushed may be torn, and that is no damage."""
    path, mark = directory / day_files.FILE_NAME, read_mark(directory)
    closed = day_files.closed_days(directory) if directory.is_dir() else []
    number = max(day_at(mark), max(closed, default=0) + 1)
    file = day_files.open_current(directory)
    if file is None:
        if not sign_of_journal(directory):
            raise UserError(f"{directory}: there is no journal here")
        nothing = State(end=day_files.start_of(number))
        return DayFile(path, number, day_files.preamble(number), 0, 0, nothing, damage=0)
    with closing(file):
        day = _identify(file, number)
        if day.preamble == FORMAT_1:
            mark = 0
        if day_at(mark) == day.number:
            day.length = max(day.length, offset_at(mark))
        if file.size <= len(day.preamble) and day.preamble != FORMAT_1:
            day.damage = file.size if day.number > 1 or sign_of_journal(directory) else None
            day.needs_preamble = False
            return day
        _add_up(day, file, False, mark)
        if day.needs_preamble and not day.keeps_records():
            day.damage = 0
    return day


def readable_records(file: RecordFile, offset: int) -> Iterator[tuple[int, Record, int]]:
    """Each record from `offset` on that can be read, with its offset and the one after it."""
    while offset < file.size:
        payload = _payload_at(file, offset)
        if payload is None:
            offset = _next_header(file, offset + 1)
            continue
        after = offset + HEADER_SIZE + len(payload)
        with suppress(*records.SHAPE_ERRORS):
            yield offset, records.decode(payload), after
        offset = after


def _begin(file: RecordFile, number: int, preamble: bytes = b"") -> DayFile:
    preamble = preamble or day_files.preamble(number)
    state = State(end=day_files.position_at(number, len(preamble)))
    return DayFile(file.path, number, preamble, file.size, file.size, state)


def _day_in(file: RecordFile) -> int:
    """Return 0 if the preamble is of no help. A later release's format still raises."""
    try:
        return day_files.day_in(file)
    except (DamagedJournal, day_files.OlderFormat):
        return 0


def _identify(file: RecordFile, likely: int) -> DayFile:
    """Find the current day's format and number, from its records if the preamble is damaged."""
    if number := _day_in(file):
        return _begin(file, number)
    head = file.read(0, FIRST_OFFSET)
    if _payload_at(file, FIRST_OFFSET) is not None:
        day = _begin(file, _day_of_records(file, likely))
    elif head.startswith(FORMAT_1) or _payload_at(file, len(FORMAT_1)) is not None:
        day = _begin(file, 1, FORMAT_1)
    else:
        looks_ours = not any(head) or FORMAT_1[:-2].startswith(head[: len(FORMAT_1) - 2])
        if not (
            looks_ours or sign_of_journal(file.path.parent) or next(readable_records(file, 0), None)
        ):
            raise UserError(f"{file.path}: this is not a pearlgate journal")
        day = _begin(file, likely)
    day.needs_preamble = not head.startswith(day.preamble)
    return day


def _day_of_records(file: RecordFile, likely: int) -> int:
    """Messages name the position of their stream's previous record, which is in the same day."""
    for offset, record, _ in readable_records(file, FIRST_OFFSET):
        for sent in record.sent:
            if sent.previous:
                return day_at(sent.previous)
        with suppress(*records.SHAPE_ERRORS):
            if offset == FIRST_OFFSET and record.tables().opening is not None:
                likely = max(likely, 2)
    return likely


def _add_up(day: DayFile, file: RecordFile, is_closed: bool, mark: int) -> None:
    total, position = JournalState(day.state), day.state.end
    try:
        while (payload := day_files.record_at(file, position, is_closed, mark)) is not None:
            after = position + HEADER_SIZE + len(payload)
            total.add(records.decode(payload), position, after)
            position = after
    except (DamagedJournal, *records.SHAPE_ERRORS):
        day.damage = offset_at(position)
    day.state = total.state


def _payload_at(file: RecordFile, offset: int) -> bytes | None:
    with suppress(DamagedJournal):
        return file.record(offset)
    return None


def _next_header(file: RecordFile, start: int) -> int:
    """The next offset with a length and that length's checksum, or else the file's size."""
    for base in range(start, file.size, _BLOCK):
        block = file.read(base, _BLOCK + HEADER_SIZE)
        for found in _ARRAY.finditer(block, HEADER_SIZE):
            at = found.start() - HEADER_SIZE
            if crc32(block[at : at + 4]).to_bytes(4, "little") == block[at + 4 : at + 8]:
                return base + at
    return file.size
