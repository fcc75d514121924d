"""The journal's older records, compressed, in a second stream, so that the first can be trimmed.

A snapshot alone would not do for a new node: a client may ask for any of the day's messages again.
"""

import asyncio
from contextlib import closing
from pathlib import Path

import msgspec

from pearlgate.gateway.journal.store.day_files import day_at
from pearlgate.gateway.journal.store.log import Log
from pearlgate.gateway.replication.entries import (
    EMPTY,
    Assembly,
    Batch,
    Entry,
    Packer,
    pieces,
    read_batch,
    unpack,
)
from pearlgate.gateway.replication.mirror import Mirror
from pearlgate.gateway.replication.stream import Stream

_BATCH_BYTES = 2 << 20


class Archive:
    """It holds only acknowledged records, so a primary that has been replaced can do it no harm."""

    def __init__(self, stream: Stream, prefix: str) -> None:
        self.stream = stream
        self._prefix = prefix

    async def extend(self, directory: Path, upto: Entry, keep_days: int | None) -> bool:
        """Copy the journal as far as an entry of the main stream. False if it got no further."""
        last = await self._last(upto)
        while last.end < upto.end:
            batch, data = await asyncio.to_thread(_compressed, directory, last.end, upto.end)
            if not batch.records:
                return False
            subject = self._subject(upto.journal_id, day_at(batch.start))
            for entry in pieces(batch, data, last):
                if not await self.stream.append(entry, subject):
                    return False
                last = entry
        if keep_days is not None:
            oldest = self._subject(upto.journal_id, day_at(upto.end) - keep_days)
            if found := await self.stream.read(1, oldest):
                await self.stream.trim(found[0])
        return True

    async def fill(self, mirror: Mirror, journal_id: str) -> None:
        """Give a standby all that the archive has beyond its journal."""
        assembly, any_day = Assembly(), self._subject(journal_id, "*")
        found = await self.stream.read(await self._first_beyond(mirror.log.end, any_day), any_day)
        while found is not None:
            sequence, entry = found
            data = assembly.add(entry) if sequence == entry.sequence else None
            is_new = data is not None and entry.end > mirror.log.end
            if data and is_new and not mirror.add(unpack(entry, data), True):
                return
            found = await self.stream.read(sequence + 1, any_day)

    async def _first_beyond(self, position: int, subject: str) -> int:
        """The number at which the first batch that ends after `position` begins."""
        low, high, pieces_before = 1, await self.stream.last_sequence() + 1, 0
        while low < high:
            middle = (low + high) // 2
            found = await self.stream.read(middle, subject)
            if found is not None and found[1].end <= position:
                low = middle + 1
            else:
                high, pieces_before = middle, found[1].piece if found else 0
        return max(low - pieces_before, 1)

    async def _last(self, upto: Entry) -> Entry:
        """The entry to go on from. Another journal's are passed over."""
        last = await self.stream.last_sequence()
        start = Entry(journal_id=upto.journal_id, term_id=upto.term_id, sequence=last, end=EMPTY)
        found = await self.stream.read(last) if last else None
        if found and found[0] == found[1].sequence and found[1].journal_id == upto.journal_id:
            return msgspec.structs.replace(start, end=found[1].end)
        return start

    def _subject(self, journal_id: str, day: int | str) -> str:
        return f"{self._prefix}.{journal_id}.{day}"


def _compressed(directory: Path, follows: int, end: int) -> tuple[Batch, bytes]:
    with closing(Log(directory, read_only=True)) as journal:
        batch = read_batch(journal, follows, end, _BATCH_BYTES)
    return batch, Packer().pack(batch)
