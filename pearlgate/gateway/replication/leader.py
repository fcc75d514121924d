"""The primary's part: append its records to the stream, which also renews its lease.

One append is under way at a time, and carries all the turns that ended during the one before.
The next then waits a moment for a lull in trading.
"""

import asyncio
from collections import deque
from collections.abc import Callable

import structlog
from msgspec.structs import replace

from pearlgate.errors import UserError
from pearlgate.gateway.journal.store.day_files import day_at
from pearlgate.gateway.journal.store.log import Log
from pearlgate.gateway.journal.store.record_file import HEADER_SIZE
from pearlgate.gateway.network.acknowledgement import OutputHold, lease_clock
from pearlgate.gateway.replication.connection import NoAnswer
from pearlgate.gateway.replication.entries import (
    PIECE_BYTES,
    Batch,
    Entry,
    Packer,
    pieces,
    read_batch,
)
from pearlgate.gateway.replication.lull import Lull
from pearlgate.gateway.replication.shared import RETRY_SECONDS, Replication

_RENEWALS = 4  # in each lease
_TRUSTED = 0.9  # of a lease, since a standby's clock may run faster
_LULL_SECONDS = 0.003  # the longest wait for one
_MOST_ENTRIES = 5000  # that a new standby reads one by one
_ARCHIVE_POLL_SECONDS = 0.25
_ARCHIVE_RETRY_SECONDS = 10
_START_SECONDS = 50e-6  # for each order and symbol that a start restores; it takes a fifth of that

log = structlog.get_logger()


class Replaced(Exception):
    """Another node has claimed the stream."""


class Leader:
    """`offer` and `resign` are for trading's thread. The rest runs in the replication thread."""

    def __init__(self, shared: Replication, claim: Entry, journal: Log, restored: int) -> None:
        """Compiled code keeps this thread waiting while a start restores things, so the lease
        is longer until `on_started`.
        """
        self._lease_seconds = shared.lease_seconds + restored * _START_SECONDS
        self.hold = OutputHold(journal.end)
        self.on_acknowledged: Callable[[], object] = lambda: None
        self._shared = shared
        self._last = self._whole = claim  # the last entry, and the last that ends a record
        self._records: deque[tuple[int, bytes]] = deque()
        self._loop = asyncio.get_running_loop()
        self._woken = asyncio.Event()
        self._lull = Lull(self._wake)
        self._awaits_lull = False
        self._packer = Packer()
        self._renewed_at = 0.0
        self._is_resigning = False
        shared.status.offered = shared.status.stored = 0

    def offer(self, position: int, payload: bytes) -> None:
        self.hold.written = position + HEADER_SIZE + len(payload)
        self._shared.status.offered += 1
        self._records.append((position, payload))
        if self._awaits_lull:
            self._lull.after_turn()
        else:  # the thread sleeps for long, and a long command would keep a lull from coming
            self._wake()

    def on_started(self) -> None:
        self._lease_seconds, self._renewed_at = self._shared.lease_seconds, 0.0
        self._loop.call_soon_threadsafe(self._woken.set)

    def resign(self) -> None:
        """Once every record is in the stream, let a standby take over without waiting."""
        self.hold.close()
        self._is_resigning = True
        self._loop.call_soon_threadsafe(self._woken.set)

    async def begin(self, journal: Log) -> None:
        """Send the records that the stream lacks, if this node seeds it, and start the lease."""
        while self._last.end < journal.end:
            batch = read_batch(journal, self._last.end, journal.end, PIECE_BYTES)
            for entry in pieces(batch, self._packer.pack(batch), self._last):
                await self._append(replace(entry, is_seeding=entry.end < journal.end))
        await self._renew(self._lease_seconds)

    async def lead(self) -> None:
        """It ends once it has resigned, or raises `Replaced`."""
        archiving, lease = asyncio.create_task(self._archive()), self._shared.lease_seconds
        try:
            while True:
                self._woken.clear()  # first, so that no record can come unnoticed
                wait = self._renewed_at + lease / _RENEWALS - lease_clock()
                if self._records:
                    self._awaits_lull = True
                    await self._append_records()
                    await self._sleep(_LULL_SECONDS)
                    self._awaits_lull = False
                elif self._is_resigning:
                    return await self._renew(0)
                elif wait <= 0:
                    await self._renew(self._lease_seconds)
                else:
                    await self._sleep(wait)
        finally:
            self.hold.lease_ends = 0
            archiving.cancel()

    def _wake(self) -> None:
        if self._records and not self._woken.is_set():
            self._loop.call_soon_threadsafe(self._woken.set)

    async def _sleep(self, seconds: float) -> None:
        timer = self._loop.call_later(seconds, self._woken.set)
        await self._woken.wait()
        timer.cancel()

    async def _append_records(self) -> None:
        """Those that are waiting now."""
        until = self._records[-1][0]
        while self._records and self._records[0][0] <= until:
            batch = self._take_batch()
            last = replace(self._last, lease_seconds=self._lease_seconds)
            for entry in pieces(batch, self._packer.pack(batch), last):
                await self._append(entry)
            self._shared.status.stored += len(batch.records)

    def _take_batch(self) -> Batch:
        start = end = self._records[0][0]
        records: list[bytes] = []
        while self._records and self._records[0][0] == end:
            if records and end - start + len(self._records[0][1]) > PIECE_BYTES:
                break
            records.append(self._records.popleft()[1])
            end += HEADER_SIZE + len(records[-1])
        return Batch(self._last.end, start, records)

    async def _renew(self, seconds: float) -> None:
        last = self._last
        await self._append(
            Entry(
                journal_id=last.journal_id,
                term_id=last.term_id,
                sequence=last.sequence + 1,
                lease_seconds=seconds,
                end=last.end,
            )
        )

    async def _append(self, entry: Entry) -> None:
        """The lease runs from the first try, since that may be the one that was stored."""
        shared, sent_at = self._shared, lease_clock()
        lease_ends = sent_at + _TRUSTED * entry.lease_seconds
        self.hold.lease_ends = min(self.hold.lease_ends, lease_ends)  # a shorter one counts at once
        while True:
            try:
                if not await shared.stream.append(entry):
                    raise Replaced
                break
            except NoAnswer as error:
                shared.status.note(str(error))
                await asyncio.sleep(RETRY_SECONDS)
        self._last, self._renewed_at = entry, sent_at
        if entry.is_last_piece:
            self._whole = entry
        shared.replica.advance(entry.end)  # before anyone is told
        shared.status.note("")
        self.hold.acknowledged = entry.end
        self.hold.lease_ends = lease_ends
        self.on_acknowledged()

    async def _archive(self) -> None:
        """As often as a snapshot is taken, and at each new day. Then the stream is trimmed."""
        shared, first = self._shared, None
        settings, directory = shared.configuration.settings.exchange, shared.replica.directory
        while True:
            await asyncio.sleep(_ARCHIVE_POLL_SECONDS)
            try:
                upto = self._whole
                if first is None and (found := await shared.stream.read(1)):
                    first = found[1]
                is_due = first is not None and _is_due(first, upto, settings.snapshot_bytes)
                if is_due and await shared.archive.extend(directory, upto, settings.keep_days):
                    await asyncio.sleep(_ARCHIVE_POLL_SECONDS)  # for a standby to read them
                    await shared.stream.trim(upto.sequence)
                    first = upto
            except (NoAnswer, UserError) as error:  # trading does not depend on it
                log.warning("stream_not_trimmed", detail=str(error))
                await asyncio.sleep(_ARCHIVE_RETRY_SECONDS)


def _is_due(first: Entry, last: Entry, most_bytes: int) -> bool:
    is_long = last.sequence - first.sequence > _MOST_ENTRIES or last.end - first.end > most_bytes
    return is_long or day_at(last.end) > day_at(first.end)
