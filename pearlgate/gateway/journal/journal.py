"""Appending turns, and finding sent messages again.

Each batch of a stream points at the stream's previous record. Memory holds only a mark for every
so many messages, and a page of a replay is the walk back from one mark to the one before.
"""

from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final, final

from pearlgate.gateway.journal import records
from pearlgate.gateway.journal.log import FIRST, Log
from pearlgate.protocols.streams import Batch

FILE_NAME: Final = "journal.pgj"
_PAGE_MESSAGES: Final = 1024
_PAGE_BATCHES: Final = 64


@final
class _Marks:
    """For each page of one stream: the number after its last message, and its last record."""

    def __init__(self) -> None:
        self.ends: list[int] = []
        self.positions: list[int] = []
        self._batches = 0
        self._page_start = 1

    def extend(self, first: int, count: int, position: int) -> None:
        if (
            not self.ends
            or self._batches >= _PAGE_BATCHES
            or first - self._page_start >= _PAGE_MESSAGES
        ):
            self.ends.append(0)
            self.positions.append(0)
            self._batches, self._page_start = 0, first
        self.ends[-1] = first + count
        self.positions[-1] = position
        self._batches += 1


@final
class Journal:
    def __init__(self, directory: Path) -> None:
        self.log = Log(directory / FILE_NAME)
        self._marks: dict[str, _Marks] = {}

    def load(self) -> Iterator[tuple[records.Record, dict[str, Any]]]:
        """Every record with its tables, oldest first. Reading them all readies the journal for use."""
        for position, payload, _ in self.log.scan(FIRST):
            record = records.decode(payload)
            tables = record.tables()
            if "new_day" in tables:
                self._marks.clear()
            for sent in record.sent:
                self._index(sent.stream, sent.first, len(sent.messages), position)
            yield record, tables

    def append(
        self,
        market_time: int,
        real_time: int,
        commands: list[list[object]],
        batches: list[Batch],
        state: dict[str, object],
    ) -> None:
        if "new_day" in state:
            self._marks.clear()
        sent = [(b.stream, b.first, self._previous(b), b.messages) for b in batches]
        position = self.log.append(records.encode((market_time, real_time, commands, sent, state)))
        for batch in batches:
            self._index(batch.stream, batch.first, len(batch.messages), position)

    def next_number(self, stream: str) -> int:
        marks = self._marks.get(stream)
        return 1 if marks is None else marks.ends[-1]

    def messages(self, stream: str, first: int, last: int) -> list[bytes]:
        """Stored messages from `first` on: at least one, at most a page, none past `last`."""
        marks = self._marks[stream]
        page = bisect_right(marks.ends, first)
        number, position = marks.ends[page], marks.positions[page]
        batches: list[list[bytes]] = []
        while number > first:
            record = records.decode(self.log.read(position))
            # A stream that restarted within a turn has two batches there; the later one counts.
            sent = [sent for sent in record.sent if sent.stream == stream][-1]
            batches.append(sent.messages)
            number, position = sent.first, sent.previous
        found = [message for batch in reversed(batches) for message in batch]
        return found[first - number : last - number + 1]

    def _previous(self, batch: Batch) -> int:
        return 0 if batch.first == 1 else self._marks[batch.stream].positions[-1]

    def _index(self, stream: str, first: int, count: int, position: int) -> None:
        if first == 1:
            self._marks[stream] = _Marks()
        self._marks[stream].extend(first, count, position)
