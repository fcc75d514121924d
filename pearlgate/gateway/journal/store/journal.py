"""Appending turns, and finding sent messages again."""

from collections.abc import Callable
from typing import Final, final

from pearlgate.gateway.journal.schema.record import FORMAT
from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.index import Index
from pearlgate.gateway.journal.store.log import Log
from pearlgate.gateway.journal.store.retention import Retention
from pearlgate.protocols.streams import Batch

_MOST_KEPT: Final = 1 << 20  # bytes of room, from one record to the next


@final
class Journal:
    def __init__(
        self, log: Log, index: Index, opening: Callable[[], object], keep_days: int | None
    ) -> None:
        """`opening` gives the snapshot that a day's file begins with."""
        self.log = log
        self._index = index
        self._opening = opening
        self._retention = Retention(log, keep_days)
        self._payload = bytearray()  # used again, since growing a new one copies it many times

    def append(
        self,
        market_time: int,
        real_time: int,
        commands: object,
        batches: list[Batch],
        state: dict[str, object],
    ) -> None:
        index, is_new_day = self._index, "new_day" in state
        closes_day = is_new_day and index.has_day  # what precedes the first day shares its file
        if is_new_day:
            index.clear()
        if closes_day:
            state["opening"] = self._opening()
        sent = [
            (b.stream, b.first, 0 if b.first == 1 else index.latest_record(b.stream), b.messages)
            for b in batches
        ]
        payload = self._payload
        records.encode_into((market_time, real_time, commands, sent, state, FORMAT), payload)
        if len(payload) > _MOST_KEPT:
            self._payload = bytearray()
        position = self.log.begin_day(payload) if closes_day else self.log.append(payload)
        if is_new_day:
            index.day_start, index.has_day = position, True
        for batch in batches:
            index.add(batch.stream, batch.first, len(batch.messages), position)
        if closes_day:
            self.delete_old_days()

    def delete_old_days(self) -> None:
        self._retention.delete_old_days()

    def day_start(self) -> int:
        return self._index.day_start

    def messages(self, stream: str, first: int, last: int) -> list[bytes]:
        """Stored messages from `first` on: at least one, at most a page, none past `last`."""
        number, position = self._index.page_of(stream, first)
        batches: list[list[bytes]] = []
        while number > first:
            record = records.decode(self.log.read(position))
            # A stream that restarted within a turn has two batches there; the later one counts.
            sent = [sent for sent in record.sent if sent.stream == stream][-1]
            batches.append(sent.messages)
            number, position = sent.first, sent.previous
        found = [message for batch in reversed(batches) for message in batch]
        return found[first - number : last - number + 1]
