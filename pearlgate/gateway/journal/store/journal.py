"""Appending turns, and finding sent messages again."""

from typing import final

from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.index import Index
from pearlgate.gateway.journal.store.log import Log
from pearlgate.protocols.streams import Batch


@final
class Journal:
    def __init__(self, log: Log, index: Index) -> None:
        self.log = log
        self._index = index

    def append(
        self,
        market_time: int,
        real_time: int,
        commands: list[list[object]],
        batches: list[Batch],
        state: dict[str, object],
    ) -> None:
        index = self._index
        if "new_day" in state:
            index.clear()
        sent = [
            (b.stream, b.first, 0 if b.first == 1 else index.latest_record(b.stream), b.messages)
            for b in batches
        ]
        position = self.log.append(records.encode((market_time, real_time, commands, sent, state)))
        if "new_day" in state:
            index.day_start = position
        for batch in batches:
            index.add(batch.stream, batch.first, len(batch.messages), position)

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
