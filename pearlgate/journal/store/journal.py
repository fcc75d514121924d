from collections.abc import Callable
from typing import Final, final

from pearlgate.journal.schema.record import FORMAT, Record, Sent
from pearlgate.journal.store import records
from pearlgate.journal.store.index import Index
from pearlgate.journal.store.log import Log
from pearlgate.journal.store.retention import Retention
from pearlgate.protocols.esesm.data import renumbered
from pearlgate.protocols.streams import PAGE, Batch

_MOST_KEPT: Final = 1 << 20  # bytes of room, from one record to the next


@final
class Journal:
    """The sequencer appends each turn to the `Journal`, and resends read their messages from it."""

    def __init__(
        self, log: Log, index: Index, opening: Callable[[], object], keep_days: int | None
    ) -> None:
        """`opening` gives the snapshot that a day's file begins with."""
        self.log = log
        self.index = index
        self._opening = opening
        self.retention = Retention(log, keep_days)
        self._payload = bytearray()  # used again, since growing a new one copies it many times
        self._shared: tuple[int, Record] | None = None  # the last record read that has a copy

    def append(
        self,
        market_time: int,
        real_time: int,
        commands: object,
        batches: list[Batch],
        state: dict[str, object],
    ) -> None:
        index, is_new_day = self.index, "new_day" in state
        closes_day = is_new_day and index.has_day  # what precedes the first day shares its file
        if is_new_day:
            index.clear()
        if closes_day:
            state["opening"] = self._opening()
        sent = [_sent_row(batch, index.latest_record(batch.stream)) for batch in batches]
        payload = self._payload
        records.encode_into((market_time, real_time, commands, sent, state, FORMAT), payload)
        if len(payload) > _MOST_KEPT:
            self._payload = bytearray()
        position = self.log.begin_day(payload) if closes_day else self.log.append(payload)
        if is_new_day:
            index.day_start, index.has_day = position, True
        for batch in batches:
            stored = batch if batch.copy_of is None else batches[batch.copy_of]
            index.add(batch.stream, batch.first, len(stored.messages), position)
        if closes_day:
            self.retention.delete_old_days()

    def messages(self, stream: str, first: int, last: int) -> list[bytes]:
        """Return messages from `first` on: at least one, about a page, and none past `last`."""
        found: list[bytes] = []
        for record, sent in self._batches_from(stream, first):
            start, stop = max(first - sent.first, 0), max(last - sent.first + 1, 0)
            if sent.copy_of is None:
                found += sent.messages[start:stop]
                continue
            # Hundreds of clients may be replaying the symbol list, so none holds all of it.
            page = record.stored_for(sent)[start : min(stop, start + PAGE)]
            found += renumbered(page, sent.first + start)
            if len(page) == PAGE:
                break
        return found

    def own_messages(self, stream: str, first: int, last: int) -> list[bytes]:
        """Return the messages from `first` to the stream's `last`, less the copied symbol lists."""
        found: list[bytes] = []
        while first <= last:
            for record, sent in self._batches_from(stream, first):
                if sent.copy_of is None:
                    found += sent.messages[max(first - sent.first, 0) :]
                first = sent.first + len(record.stored_for(sent))
        return found

    def _batches_from(self, stream: str, first: int) -> list[tuple[Record, Sent]]:
        """Return the batches from the one that holds `first` to the end of its page in the index."""
        number, position = self.index.page_of(stream, first)
        batches: list[tuple[Record, Sent]] = []
        while number > first:
            record, read_at = self._read(position), position
            name = self.index.name_at(stream, position)
            # The walk stops at number 1, so it never meets what came before a stream's restart.
            for sent in reversed(record.sent):
                if sent.stream == name and number > first and sent.first < number:
                    batches.append((record, sent))
                    number, position = sent.first, sent.previous
            if number > first and position >= read_at:
                raise self.log.damaged(read_at)
        return batches[::-1]

    def _read(self, position: int) -> Record:
        if self._shared is not None and self._shared[0] == position:
            return self._shared[1]
        record: Record = records.decode(self.log.read(position))
        if any(sent.copy_of is not None for sent in record.sent):
            self._shared = position, record
        return record


def _sent_row(batch: Batch, previous: int) -> object:
    """Write the schema's `Sent` as a tuple, which costs each turn less than the struct would."""
    previous = 0 if batch.first == 1 else previous
    if batch.copy_of is None:
        return batch.stream, batch.first, previous, batch.messages
    return batch.stream, batch.first, previous, batch.messages, batch.copy_of
