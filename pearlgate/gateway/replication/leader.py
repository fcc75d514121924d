"""The primary's part in the replication thread: keep the lease, and append while trading is busy."""

import asyncio
from collections.abc import Callable

import structlog
from msgspec.structs import replace

from pearlgate.errors import UserError
from pearlgate.gateway.journal.store.day_files import day_at
from pearlgate.gateway.journal.store.log import Log
from pearlgate.gateway.network.acknowledgement import OutputHold, lease_clock
from pearlgate.gateway.replication.connection import NoAnswer
from pearlgate.gateway.replication.entries import (
    PIECE_BYTES,
    Entry,
    pack_tightly,
    pieces,
    read_batch,
)
from pearlgate.gateway.replication.shared import RETRY_SECONDS, Replication
from pearlgate.gateway.replication.unstored import Unstored

_RENEWALS = 4  # in each lease
_WATCH_SECONDS = 0.02  # that a record may wait for trading's thread, which may be in a long command
_PATIENCE_SECONDS = 0.1  # with an append that it has begun
_MOST_ENTRIES = 5000  # that a new standby reads one by one
_ARCHIVE_POLL_SECONDS = 0.25
_ARCHIVE_RETRY_SECONDS = 10
_START_SECONDS = 50e-6  # for each order and symbol that a start restores; it takes a fifth of that

log = structlog.get_logger()


class Replaced(Exception):
    """Another node has claimed the stream."""


class Leader:
    """Its coroutines run in the replication thread. The other methods are for trading's."""

    def __init__(self, shared: Replication, claim: Entry, journal: Log, restored: int) -> None:
        """Compiled code keeps this thread waiting while a start restores things, so the lease
        is longer until `on_started`.
        """
        self.hold = OutputHold(journal, is_replicated=True)
        self.unstored = Unstored(shared, claim, self.hold)
        self.unstored.lease_seconds += restored * _START_SECONDS
        self.on_acknowledged: Callable[[], object] = lambda: None
        self._shared = shared
        self._loop = asyncio.get_running_loop()
        self._woken = asyncio.Event()
        self._is_watching = self._is_asked = self._is_resigning = False

    def offer(self, position: int, payload: bytes) -> None:
        """It is appended soon, unless the caller does that first."""
        self.unstored.add(position, payload)
        if not self._is_watching:
            self._wake()

    def append_now(self) -> None:
        self._is_asked = True
        self._wake()

    def on_started(self) -> None:
        self.unstored.lease_seconds, self.unstored.renewed_at = self._shared.lease_seconds, 0.0
        self._wake()

    def resign(self) -> None:
        """Once every record is in the stream, let a standby take over without waiting."""
        self.hold.close()
        self._is_resigning = True
        self.append_now()

    async def begin(self, journal: Log) -> None:
        """Send the records that the stream lacks, if this node seeds it, and start the lease."""
        unstored = self.unstored
        while unstored.last.end < journal.end:
            batch = read_batch(journal, unstored.last.end, journal.end, PIECE_BYTES)
            for entry in pieces(batch, pack_tightly(batch), unstored.last):
                await self._insert(replace(entry, is_seeding=entry.end < journal.end))
        await self._renew(unstored.lease_seconds)

    async def lead(self) -> None:
        """It ends once it has resigned, or raises `Replaced`."""
        archiving, unstored = asyncio.create_task(self._archive()), self.unstored
        seen = self.hold.written
        try:
            while True:
                self._woken.clear()  # these first, so that no record can come unnoticed
                self._is_watching = False
                is_resigning, written = self._is_resigning, self.hold.written
                if not unstored.is_empty() or written != seen:
                    self._is_watching, seen = True, written
                    await self._watch(written)
                elif is_resigning:
                    return await self._renew(0)
                elif (wait := self._until_renewal()) <= 0:
                    await self._renew(unstored.lease_seconds)
                else:
                    await self._sleep(wait)
        finally:
            unstored.close()
            archiving.cancel()

    def _wake(self) -> None:
        if not self._woken.is_set():
            self._loop.call_soon_threadsafe(self._woken.set)

    def _until_renewal(self) -> float:
        due = self.unstored.renewed_at + self._shared.lease_seconds / _RENEWALS
        return max(due - lease_clock(), 0)

    async def _sleep(self, seconds: float) -> None:
        timer = self._loop.call_later(seconds, self._woken.set)
        await self._woken.wait()
        timer.cancel()

    async def _watch(self, position: int) -> None:
        """Append what is still waiting of the records before it, or all of them if asked to."""
        if not self._is_asked:
            await self._sleep(min(_WATCH_SECONDS, self._until_renewal()))
        if self._is_asked:
            self._is_asked = False
            position = self.hold.written
        while self.hold.acknowledged < position:
            patience = _PATIENCE_SECONDS if self._until_renewal() else 0  # or it may cost the lease
            if (entry := self.unstored.next_entry(patience)) is None:
                return
            await self._append(entry)

    async def _renew(self, seconds: float) -> None:
        last = self.unstored.last
        await self._insert(
            Entry(
                journal_id=last.journal_id,
                term_id=last.term_id,
                sequence=last.sequence + 1,
                lease_seconds=seconds,
                end=last.end,
            )
        )

    async def _insert(self, entry: Entry) -> None:
        if self.unstored.insert(entry):
            await self._append(entry)

    async def _append(self, entry: Entry) -> None:
        """Trading's thread may get it stored meanwhile."""
        shared, unstored = self._shared, self.unstored
        while unstored.is_pending(entry):
            try:
                if await shared.stream.append(entry):
                    unstored.on_stored(entry)
                    self.on_acknowledged()
                elif unstored.is_pending(entry):
                    raise Replaced
            except NoAnswer as error:
                if unstored.is_pending(entry):
                    shared.status.note(str(error))
                    await asyncio.sleep(RETRY_SECONDS)

    async def _archive(self) -> None:
        """As often as a snapshot is taken, and at each new day. Then the stream is trimmed."""
        shared, first = self._shared, None
        settings, directory = shared.configuration.settings.exchange, shared.replica.directory
        while True:
            await asyncio.sleep(_ARCHIVE_POLL_SECONDS)
            try:
                upto = self.unstored.whole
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
