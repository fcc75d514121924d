"""Where each stream's messages are in the journal.

Each batch of a stream points at the stream's previous record. Memory holds only a mark for every
so many messages, and a page of a replay is the walk back from one mark to the one before.
"""

from bisect import bisect_right
from typing import Final, final

from pearlgate.journal.schema.identities import Names
from pearlgate.journal.store.day_files import start_of

_PAGE_MESSAGES: Final = 1024
_PAGE_BATCHES: Final = 256


@final
class _Marks:
    """Each page of a stream is marked by the number after its last message, and its last record."""

    def __init__(self, ends: list[int], positions: list[int]) -> None:
        self.ends = ends
        self.positions = positions
        self._room = 0  # for more batches in the last page
        self._page_start = 1

    def extend(self, first: int, count: int, position: int) -> None:
        if self._room == 0 or first - self._page_start >= _PAGE_MESSAGES:
            self.ends.append(0)
            self.positions.append(0)
            self._room, self._page_start = _PAGE_BATCHES, first
        self.ends[-1] = first + count
        self.positions[-1] = position
        self._room -= 1


@final
class Index:
    """The index knows each stream's next number, and where today's pages of its messages end."""

    def __init__(self, rows: dict[str, list[list[int]]]) -> None:
        self._marks = {stream: _Marks(row[0], row[1]) for stream, row in rows.items()}
        self.day_start: int = start_of(1)  # the record that began today
        self.has_day = False  # whether any day has begun
        self.sessions = Names()  # by position, since earlier records keep their streams' old names

    def rows(self) -> dict[str, list[list[int]]]:
        return {stream: [marks.ends, marks.positions] for stream, marks in self._marks.items()}

    def clear(self) -> None:
        self._marks.clear()

    def rename(self, sessions: dict[str, str]) -> None:
        """A session's streams are named after it: `desk` for FIX, and `desk/1` and so on for MEO."""
        moved: dict[str, _Marks] = {}
        for stream in list(self._marks):
            session, slash, engine = stream.partition("/")
            if session in sessions:
                moved[sessions[session] + slash + engine] = self._marks.pop(stream)
        self._marks.update(moved)

    def name_at(self, stream: str, position: int) -> str:
        session, slash, engine = stream.partition("/")
        return self.sessions.then(session, position) + slash + engine

    def add(self, stream: str, first: int, count: int, position: int) -> None:
        if first == 1:
            self._marks[stream] = _Marks([], [])
        self._marks[stream].extend(first, count, position)

    def next_number(self, stream: str) -> int:
        marks = self._marks.get(stream)
        return 1 if marks is None else marks.ends[-1]

    def latest_record(self, stream: str) -> int:
        """Return the position of the stream's latest record, or 0 if it has none today."""
        marks = self._marks.get(stream)
        return 0 if marks is None else marks.positions[-1]

    def page_of(self, stream: str, number: int) -> tuple[int, int]:
        """Return the mark of the page that holds `number`."""
        marks = self._marks[stream]
        page = bisect_right(marks.ends, number)
        return marks.ends[page], marks.positions[page]
