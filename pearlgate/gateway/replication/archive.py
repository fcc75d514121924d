"""The journal's older records, compressed, in a second stream, so that the first can be trimmed.

A snapshot alone would not do for a new node: a client may ask for any of the day's messages again.
"""

import asyncio
from contextlib import closing
from pathlib import Path

import msgspec

from pearlgate.gateway.replication.entries import (
    EMPTY,
    Batch,
    Entry,
    Reassembler,
    pack_tightly,
    pieces,
    read_batch,
    unpack,
)
from pearlgate.gateway.replication.journal_copy import JournalCopy
from pearlgate.gateway.replication.stream import Stream
from pearlgate.journal.store.day_files import closed_days, day_at, start_of
from pearlgate.journal.store.log import Log

_BATCH_BYTES = 2 << 20


class Archive(Stream):
    """The archive is the stream from which a new or lagging standby catches up.

    It has only acknowledged records, so a replaced primary can do it no harm. It is read by number
    alone, since a NATS replica that lacks a message passes over it in a search.
    """

    async def extend(self, directory: Path, upto: Entry, is_trimmed: bool) -> bool:
        """Copy the journal as far as an entry of the main stream, and return whether it could.

        An archive that `is_trimmed` then keeps only the days that the journal does.
        """
        last = await self._last(upto)
        while last.end < upto.end:
            batch, data = await asyncio.to_thread(_compressed, directory, last.end, upto.end)
            if not batch.records:
                return False
            for entry in pieces(batch, data, last, self.room):
                if not await self.append(entry):
                    return False
                last = entry
        if is_trimmed and (oldest := min([*closed_days(directory), day_at(upto.end)])) > 1:
            kept = await self._beyond(start_of(oldest), upto.journal_id)
            if kept:
                await self.trim(kept[0])
        return True

    async def fill(self, copy: JournalCopy, journal_id: str, position: int) -> None:
        """Give a standby all that the archive has from the last record before `position` on.

        The standby has that record, and comparing it shows that the two have the same past.
        """
        reassembler = Reassembler()
        for sequence in await self._beyond(position - 1, journal_id):
            entry = await self.get(sequence)
            is_ours = entry.journal_id == journal_id and entry.sequence == sequence
            data = reassembler.add(entry) if is_ours else None
            if data and not copy.add(unpack(entry, data), may_skip_days=True):
                return

    async def _beyond(self, position: int, journal_id: str) -> range:
        """Return the numbers from the start of the first batch that ends after `position`."""
        kept = await self.kept()
        low, high, pieces_before = kept.start, kept.stop, 0
        while low < high:
            middle = (low + high) // 2
            entry = await self.get(middle)
            if entry.journal_id != journal_id or entry.end <= position:
                low = middle + 1
            else:
                high, pieces_before = middle, entry.piece
        return range(max(low - pieces_before, kept.start), kept.stop)

    async def _last(self, upto: Entry) -> Entry:
        """Return the entry to go on from. Entries of another journal are passed over."""
        kept = await self.kept()
        last = kept.stop - 1
        start = Entry(journal_id=upto.journal_id, term_id=upto.term_id, sequence=last, end=EMPTY)
        entry = await self.get(last) if kept else None
        if entry and entry.sequence == last and entry.journal_id == upto.journal_id:
            return msgspec.structs.replace(start, end=entry.end)
        return start


def _compressed(directory: Path, follows: int, end: int) -> tuple[Batch, bytes]:
    with closing(Log(directory, read_only=True)) as journal:
        batch = read_batch(journal, follows, end, _BATCH_BYTES)
    return batch, pack_tightly(batch)
