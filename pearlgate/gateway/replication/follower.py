"""The standby's part: follow the stream, and claim it when its lease has run out.

The claim is an append that succeeds only if nothing follows the last entry that was read. So it
proves that the standby has everything, and that the primary has been silent for a whole lease.
"""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress

import msgspec
import structlog

from pearlgate.errors import UserError
from pearlgate.gateway.network.acknowledgement import lease_clock
from pearlgate.gateway.replication.connection import NoAnswer
from pearlgate.gateway.replication.entries import EMPTY, Assembly, Entry, unpack
from pearlgate.gateway.replication.fit import Misfit, check_fit
from pearlgate.gateway.replication.mirror import Mirror
from pearlgate.gateway.replication.shared import RETRY_SECONDS, Replication
from pearlgate.gateway.replication.status import REPORT_SECONDS, StandbyReport
from pearlgate.gateway.replication.stream import RESEEDING

_POLL_SECONDS = 0.025

log = structlog.get_logger()


class Follower:
    def __init__(self, shared: Replication, yields: bool, on_settled: Callable[[], object]) -> None:
        """One that `yields` has just given up the lease, and lets another claim it first.

        `on_settled` is called whenever it is clear that this node stands by for now.
        """
        self._shared = shared
        self._stream = shared.stream
        self._status = shared.status
        self._on_settled = on_settled
        self._yields = yields
        self._claims_from = lease_clock() + yields * 2 * shared.lease_seconds
        self._mirror: Mirror | None = None
        self._assembly = Assembly()
        self._sequence = 0  # of the last message that was read
        self._last: Entry | None = None
        self._heard_at = 0.0
        self._was_level = False
        self._fitted_setup: object = None

    async def until_claimed(self) -> tuple[Mirror, Entry]:
        """Returns the journal, still open, and the claim."""
        self._status.level_at, self._status.sees_primary = lease_clock(), False
        reporting = asyncio.create_task(self._report())
        try:
            claim = await self._follow()
        except BaseException as error:
            if self._mirror is not None:
                self._mirror.close()
            if isinstance(error, Misfit) and self._yields:  # a switchover is waiting to see this
                self._status.sees_primary = True
                await asyncio.sleep(1)
            raise
        finally:
            reporting.cancel()
        assert self._mirror is not None
        self._mirror.stop_snapshots()
        return self._mirror, claim

    async def _follow(self) -> Entry:
        while True:
            try:
                await self._stream.create()
                await self._shared.archive.stream.create()
                await self._last_sequence()
                # While NATS was away the primary could not renew, so it gets a whole lease now.
                self._heard_at = lease_clock()
                while True:
                    await self._catch_up()
                    if claim := await self._claim_if_free():
                        return claim
                    await asyncio.sleep(_POLL_SECONDS)
            except NoAnswer as error:
                self._status.note(str(error))
                self._status.sees_primary = False
                if self._sequence or lease_clock() > self._status.level_at + 1:
                    self._on_settled()
                await asyncio.sleep(RETRY_SECONDS)

    async def _catch_up(self) -> None:
        is_level = False
        while not is_level:
            began = lease_clock()
            entries, is_level = await self._stream.read_on(self._sequence + 1)
            for sequence, entry in entries:
                if sequence > self._sequence:
                    await self._apply(sequence, entry)
        self._become_level(began)

    async def _apply(self, sequence: int, entry: Entry) -> None:
        if sequence == entry.sequence:
            mirror = self._open(entry)
            data = self._assembly.add(entry)
            if data is not None:
                mirror.add(unpack(entry, data))
            if mirror.log.end < entry.end:  # the stream was trimmed
                await self._shared.archive.fill(mirror, entry.journal_id)
                if data is not None:
                    mirror.add(unpack(entry, data))
            if mirror.log.end < entry.end:
                # Back to the start of its batch, or to any message that a replica passed over.
                self._sequence = max(min(self._sequence, sequence - entry.piece - 1), 0)
                self._assembly = Assembly()
                raise NoAnswer(f"the archive of stream {self._stream.name} lacks older records")
            self._last = entry
            self._status.sees_primary = self._was_level and entry.lease_seconds > 0
        self._sequence, self._heard_at = sequence, lease_clock()

    def _open(self, entry: Entry) -> Mirror:
        replica = self._shared.replica
        if self._mirror is None:
            is_ours = replica.journal_id == entry.journal_id
            self._mirror = Mirror(replica, self._shared.configuration.settings.exchange, is_ours)
        if replica.journal_id != entry.journal_id:
            if self._mirror.log.end != EMPTY:
                raise UserError(
                    f"{replica.directory}: its journal is not a copy of stream {self._stream.name}. "
                    "To follow that stream, give serve another --data-dir, or --fresh, which erases "
                    f"this one. If this journal is the one to keep: {RESEEDING}"
                )
            replica.begin(entry.journal_id, EMPTY)
        return self._mirror

    def _become_level(self, began: float) -> None:
        last, self._was_level = self._last, True
        self._status.level_at = began
        if last is None or not last.is_seeding:
            self._status.note("")
        # After a clean stop, any edit that a restart allows is allowed.
        if self._mirror is not None and last is not None and last.lease_seconds:
            setup = self._mirror.state.state.setup
            if setup is not self._fitted_setup and setup and self._may_be_running():
                check_fit(self._shared.configuration, setup)
                self._fitted_setup = setup
        if self._status.sees_primary:
            self._on_settled()

    def _may_be_running(self) -> bool:
        """A primary that has only just claimed has yet to journal its own configuration."""
        assert self._mirror is not None and self._last is not None
        return not self._last.is_seeding and self._mirror.state.state.running

    async def _claim_if_free(self) -> Entry | None:
        last = self._last
        lease = 0 if last is None else last.lease_seconds
        if lease_clock() < max(self._heard_at + lease, self._claims_from):
            return None
        self._status.sees_primary = False
        if await self._last_sequence() > self._sequence:
            with suppress(NoAnswer):
                if await self._stream.read(self._sequence + 1):
                    return None
            raise NoAnswer(f"stream {self._stream.name} does not give its last messages")
        last = last or self._seed()
        assert self._mirror is not None
        has_more = self._mirror.log.end > last.end
        if has_more and not last.is_seeding:
            raise self._stream.has_lost_entries()
        if last.is_seeding and not has_more:
            self._status.note("the node that seeds the stream stopped midway; start it again")
            self._on_settled()
            return None
        claim = Entry(
            journal_id=last.journal_id,
            term_id=secrets.token_hex(8),
            sequence=self._sequence + 1,
            lease_seconds=self._shared.lease_seconds,
            is_seeding=has_more,
            end=last.end,
        )
        return claim if await self._stream.append(claim) else None

    def _seed(self) -> Entry:
        """The stream is new, so this node's journal, if it has one, becomes the stream's."""
        replica, settings = self._shared.replica, self._shared.configuration.settings.exchange
        self._mirror = self._mirror or Mirror(replica, settings, drops_tail=False)
        end = self._mirror.log.end
        if replica.is_copy and end > EMPTY:  # it may be a standby's, and far behind
            raise UserError(
                f"stream {self._stream.name} is empty, but {replica.directory} is a copy of one that "
                f"had records. If its name is right, NATS has lost them: {RESEEDING}"
            )
        replica.begin(secrets.token_hex(16), end)
        log.info("seeding_stream", stream=self._stream.name, bytes=self._mirror.log.size())
        return Entry(
            journal_id=replica.journal_id, term_id="", sequence=0, is_seeding=end > EMPTY, end=EMPTY
        )

    async def _last_sequence(self) -> int:
        last = await self._stream.last_sequence()
        if last < self._sequence:
            # A leader that has just been elected may still be applying its log.
            await asyncio.sleep(self._shared.lease_seconds)
            if (last := await self._stream.last_sequence()) < self._sequence:
                raise self._stream.has_lost_entries()
        return last

    async def _report(self) -> None:
        while True:
            if self._fitted_setup is not None:
                report = StandbyReport(self._shared.node, self._status.lag_seconds() or 0.0)
                await self._shared.connection.tell_primary(msgspec.msgpack.encode(report))
            await asyncio.sleep(REPORT_SECONDS)
