"""The standby's part: follow the stream, and claim it when its lease has run out.

The claim is an append that succeeds only if nothing follows the last entry that was read. So it
proves that the standby has everything, and that the primary has been silent for a whole lease.
"""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import msgspec
import structlog

from pearlgate.errors import UserError
from pearlgate.gateway.network.acknowledgement import lease_clock
from pearlgate.gateway.replication.connection import NoAnswer
from pearlgate.gateway.replication.entries import EMPTY, Assembly, Entry, Fingerprint, unpack
from pearlgate.gateway.replication.fingerprint import OUTDATED
from pearlgate.gateway.replication.fit import Misfit, check_fit
from pearlgate.gateway.replication.mirror import Mirror
from pearlgate.gateway.replication.shared import RETRY_SECONDS, Replication
from pearlgate.gateway.replication.status import REPORT_SECONDS, StandbyReport
from pearlgate.gateway.replication.stream import RESEEDING
from pearlgate.journal.store.day_files import day_at

_POLL_SECONDS = 0.025
# Compiled code keeps the replication thread waiting while a start restores the exchange, so until
# that is over the lease is longer by these. A start takes a fifth of the second.
_START_SECONDS = 10
_START_SECONDS_EACH = 50e-6  # for each open order and symbol

log = structlog.get_logger()


class Claim(NamedTuple):
    """What a node begins its term with."""

    mirror: Mirror  # whose journal is still open
    entry: Entry
    fingerprint: Fingerprint  # of its own secrets, which count once it has started


class Follower:
    """It copies the stream into this node's journal, for one spell as a standby."""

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
        self._compared: tuple[object, object] = None, None  # the last fingerprint and setup

    async def until_claimed(self) -> Claim:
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
        claim.mirror.stop_snapshots()
        self._status.has_outdated_secrets = False
        return claim

    async def _follow(self) -> Claim:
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
            if self._mirror is not None:
                self._mirror.save()
        self._become_level(began)

    async def _apply(self, sequence: int, entry: Entry) -> None:
        if sequence == entry.sequence:
            mirror, archive = self._open(entry), self._shared.archive
            data = self._assembly.add(entry)
            if sequence > self._sequence + 1:  # the stream was trimmed
                before = entry.follows or entry.end
                await archive.fill(mirror, entry.journal_id, min(before, mirror.log.end))
            if data is not None:
                mirror.add(unpack(entry, data))
            if mirror.log.end < entry.end:
                await archive.fill(mirror, entry.journal_id, mirror.log.end)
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
        is_ours = replica.place.journal_id == entry.journal_id
        if self._mirror is None:
            self._mirror = Mirror(replica, self._shared.configuration.settings.exchange, is_ours)
        if not is_ours:
            if self._mirror.log.end != EMPTY:
                raise UserError(
                    f"{replica.directory}: its journal is not a copy of stream {self._stream.name}, "
                    "and was left as it is. To follow that stream, give serve a new --data-dir. "
                    f"To carry on from this directory instead, {RESEEDING}"
                )
            replica.begin(entry.journal_id, EMPTY)
        return self._mirror

    def _become_level(self, began: float) -> None:
        last, mirror, status = self._last, self._mirror, self._status
        status.level_at, self._was_level = began, True
        # Only a running primary is compared. With none, any edit that a restart allows is allowed.
        if last and mirror and status.sees_primary and not last.is_starting:
            state = mirror.state.state
            # Entries of format 2 do not say that their writer is starting, but its journal does.
            is_running = state.running and not last.is_seeding
            if is_running and state.setup and state.setup is not self._fitted_setup:
                check_fit(self._shared.configuration, mirror.state)
                self._fitted_setup = state.setup
            if not self._has_same_secrets(last, mirror):
                self._record_generation(0)  # or a restart would pass its secrets off as an edit
            self._note_level()
            self._on_settled()
        elif last is None or not last.is_seeding:
            self._note_level()

    def _note_level(self) -> None:
        self._status.note(OUTDATED if self._status.has_outdated_secrets else "")

    def _has_same_secrets(self, last: Entry, mirror: Mirror) -> bool:
        setup = mirror.state.state.setup
        if self._compared[0] != last.fingerprint or self._compared[1] is not setup:
            self._compared = last.fingerprint, setup
            is_same = self._shared.secrets.match(last, mirror.state.state)
            self._status.has_outdated_secrets = not is_same
            if is_same and last.fingerprint is not None:
                self._record_generation(last.fingerprint.generation)
        return not self._status.has_outdated_secrets

    def _record_generation(self, generation: int) -> None:
        replica = self._shared.replica
        replica.record(replica.place._replace(generation=generation))

    async def _claim_if_free(self) -> Claim | None:
        last, shared = self._last, self._shared
        lease = 0 if last is None else last.lease_seconds
        if lease_clock() < max(self._heard_at + lease, self._claims_from):
            return None
        self._status.sees_primary = False
        if await self._last_sequence() > self._sequence:
            with suppress(NoAnswer):
                if await self._stream.read(self._sequence + 1):
                    return None
            raise NoAnswer(f"stream {self._stream.name} does not give its last messages")
        last, mirror = last or self._seed(), self._mirror
        assert mirror is not None
        if reason := self._reason_to_wait(last, mirror):
            self._status.note(reason)
            self._on_settled()
            return None
        state = mirror.state.state
        restored = len(state.terms) + len(shared.configuration.directory.symbols)
        entry = Entry(
            journal_id=last.journal_id,
            term_id=secrets.token_hex(8),
            sequence=self._sequence + 1,
            lease_seconds=shared.lease_seconds + _START_SECONDS + restored * _START_SECONDS_EACH,
            is_seeding=mirror.log.end > last.end,
            end=last.end,
            is_starting=True,
            fingerprint=last.fingerprint,
        )
        claim = Claim(mirror, entry, shared.secrets.next_fingerprint(last, state))
        return claim if await self._stream.append(entry) else None

    def _reason_to_wait(self, last: Entry, mirror: Mirror) -> str:
        """Why this node must leave a free lease to another, if it must."""
        place, has_more = self._shared.replica.place, mirror.log.end > last.end
        if has_more and place.kind != "seed":
            # Only the last primary is sure to have all that NATS has lost.
            has_all_days = last.end == EMPTY or day_at(last.end) in mirror.log.days()
            if place.kind != "lead" or not has_all_days:
                raise self._stream.has_lost_entries()
            log.warning("restoring_stream", stream=self._stream.name, detail="NATS lost records")
        if last.is_seeding and not has_more:
            return "the node that seeds the stream stopped midway; start it again"
        generation = last.fingerprint.generation if last.fingerprint else 0
        if not self._has_same_secrets(last, mirror) and place.generation != generation:
            return OUTDATED
        return ""

    def _seed(self) -> Entry:
        """The stream is new, so this node's journal, if it has one, becomes the stream's."""
        replica, settings = self._shared.replica, self._shared.configuration.settings.exchange
        self._mirror = self._mirror or Mirror(replica, settings, is_copy=False)
        end = self._mirror.log.end
        if replica.place.kind != "seed" and end > EMPTY:  # it may be a standby's, and far behind
            raise UserError(
                f"stream {self._stream.name} is empty, but {replica.directory} is a copy of one that "
                "had records. If its name is right, NATS has lost them. Keep every data directory. "
                f"To carry on from that of the node that was last the primary, {RESEEDING}"
            )
        self._mirror.log.flush()
        replica.begin(secrets.token_hex(16), end)
        log.info("seeding_stream", stream=self._stream.name, bytes=self._mirror.log.size())
        journal_id = replica.place.journal_id
        return Entry(
            journal_id=journal_id, term_id="", sequence=0, is_seeding=end > EMPTY, end=EMPTY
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
            if self._fitted_setup is not None and not self._status.has_outdated_secrets:
                report = StandbyReport(self._shared.node, self._status.lag_seconds() or 0.0)
                await self._shared.connection.tell_primary(msgspec.msgpack.encode(report))
            await asyncio.sleep(REPORT_SECONDS)
