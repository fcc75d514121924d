"""The running exchange: its core, its journal and the sequencer between them. No sockets yet."""

import asyncio
import secrets
from dataclasses import dataclass
from pathlib import Path

import structlog

from pearlgate.engine.market.calendar import nanoseconds
from pearlgate.engine.model.commands import BeginDay, LeaveClock, SystemFailure
from pearlgate.engine.model.faults import RestoreEngine
from pearlgate.engine.model.reference import Session
from pearlgate.errors import UserError
from pearlgate.gateway.network.acknowledgement import OutputHold
from pearlgate.gateway.network.connection import Connection
from pearlgate.gateway.network.feed_sender import FeedSender, Line
from pearlgate.gateway.network.held_output import OutputFaults
from pearlgate.gateway.network.poller import Poller
from pearlgate.gateway.sequencer.core import Core
from pearlgate.gateway.sequencer.recorder import Recorder
from pearlgate.gateway.sequencer.rerun import finish_turn
from pearlgate.gateway.sequencer.sequencer import Sequencer
from pearlgate.history.inspector.index import MessageIndex
from pearlgate.history.sqlite.queries import History
from pearlgate.journal.edits.plan import Plan
from pearlgate.journal.recovery.migration import open_to_write
from pearlgate.journal.recovery.recovery import Recovery
from pearlgate.journal.recovery.snapshot import load_state
from pearlgate.journal.recovery.snapshotter import Snapshotter
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.store.day_files import forget_stream
from pearlgate.journal.store.flusher import Flusher
from pearlgate.journal.store.journal import Journal
from pearlgate.journal.store.log import Log
from pearlgate.protocols.feeds.retransmission import RetransmissionLink
from pearlgate.protocols.fix.link import FixLink
from pearlgate.protocols.link import Link
from pearlgate.protocols.meo.link import MeoLink
from pearlgate.protocols.meo.session import order_reports
from pearlgate.runtime.clock import Clock
from pearlgate.runtime.garbage import paused_collector
from pearlgate.settings.load import Configuration

log = structlog.get_logger()
SECONDS_PER_TURN = 0.005  # for one connection


@dataclass(frozen=True)
class Takeover:
    """What a standby has ready when it becomes the primary."""

    log: Log
    journal_state: JournalState
    covered: int  # by the snapshot
    hold: OutputHold
    operator_token: str


def operator_token_for(configuration: Configuration) -> str:
    return configuration.settings.exchange.token or secrets.token_urlsafe(24)


class Gateway:
    def __init__(
        self,
        configuration: Configuration,
        data_dir: Path,
        lines: dict[str, list[Line]] | None = None,
        takeover: Takeover | None = None,
        scratch: bool = False,
    ) -> None:
        """`lines` are where each feed channel is sent. Without them it is only journaled."""
        self.is_scratch = scratch  # its directory goes when it stops
        self.operator_token = (
            takeover.operator_token if takeover else operator_token_for(configuration)
        )
        start = configuration.settings.exchange.start
        self.clock = Clock(None if start is None else nanoseconds(start))
        self.closing = False
        self.output_faults = OutputFaults()
        sync = configuration.settings.exchange.sync == "always"
        file = takeover.log if takeover else open_to_write(data_dir, sync)
        self.hold = takeover.hold if takeover else OutputHold(file)
        if self.hold.may_wait:
            lines = {name: list(map(self.hold.line, each)) for name, each in (lines or {}).items()}
        try:
            with paused_collector():
                if takeover:
                    journal_state, covered = takeover.journal_state, takeover.covered
                else:
                    journal_state, covered = load_state(file)
                if journal_state.unfinished:
                    finish_turn(file, journal_state)
                    journal_state, covered = load_state(file)
                recovery = Recovery(journal_state, file.path)
                core = Core(configuration, recovery, self.clock.now)
            self.settings = core.configuration.settings
            self.directory = core.configuration.directory
            self.tickers = {symbol.id: symbol.ticker for symbol in self.directory.symbols}
            if takeover is None:  # what it writes from now on is in no stream
                forget_stream(data_dir)
            self.members, self.exchange, self.live = core.members, core.exchange, core.live
            self.journal = Journal(
                file,
                journal_state.index,
                lambda: core.opening(self.recorder.last_problems),
                self.settings.exchange.keep_days,
            )
            problems = journal_state.state.last_problems
            self.recorder = Recorder(self.directory, file, self.clock.now, problems)
            self.senders = {
                each.name: FeedSender(each, (lines or {}).get(each.name, []))
                for each in self.members.feeds.channels
            }
            self.clock.resume(recovery.market_time)
            self._resume(recovery, core.plan)
            file.flush()
            self.hold.release()
            self.journal.delete_old_days()  # only now, since a start that fails deletes nothing
        except BaseException:
            file.close()
            raise
        self.flusher = Flusher(file, self.hold.release, self._fail)
        self.history = History(file, recovery.state.renames)
        self.messages = MessageIndex(
            self.journal, self.recorder.buffers, self.directory, core.plan.absent
        )
        self._snapshots = Snapshotter(file, covered, self.settings.exchange.snapshot_bytes)

    def connect(self, port: str) -> Connection:
        """A new connection to the fix, meo or purge port, or to a channel's retransmission port."""
        members, sequencer, now = self.members, self.sequencer, self.clock.now
        link: Link
        if port == "fix":
            link = FixLink(members.fix_port, sequencer, now)
        elif port in members.feeds.ports:
            link = RetransmissionLink(members.feeds.ports[port], sequencer, now)
        else:
            link = MeoLink(
                members.purge_port if port == "purge" else members.meo_port, sequencer, now
            )
        max_unsent = self.settings.exchange.max_unsent_bytes
        connection = Connection(
            link,
            port == "purge",
            max_unsent,
            SECONDS_PER_TURN,
            self.output_faults,
            sequencer.needs_turn,
        )
        if self.settings.listen.has_tls("feeds" if port in members.feeds.ports else port):
            wait = self.settings.exchange.login_seconds
            asyncio.get_running_loop().call_later(wait, self._check_handshake, connection, port)
        return connection

    def is_connected(self, session: Session) -> bool:
        connected = self.exchange.auto_cancel.connected
        return session.name in connected or self.members.feeds.is_logged_in(session.name)

    def restoring(self, engine: int) -> RestoreEngine:
        """The command that ends an engine's failure, as of the journal's end.

        The old trading session cannot be replayed, so what a client never got goes into the new one
        (MEO 1.4).
        """
        unsent: dict[str, list[bytes]] = {}
        for name, meo in self.members.meo.items():
            stream, first = meo.streams[engine], meo.first_unsent[engine]
            packets: list[bytes] = []
            while first + len(packets) < stream.next:
                packets += self.journal.messages(stream.name, first + len(packets), stream.next - 1)
            if reports := order_reports(packets):
                unsent[name] = reports
        return RestoreEngine(engine, unsent)

    def close(self) -> None:
        self._snapshots.close()
        self.history.close()
        self.flusher.close()
        self.journal.log.close()

    def _fail(self, error: Exception) -> None:
        """The journal could not be flushed, so what waits for that is never sent."""
        self.hold.close()
        if not self.sequencer.failed.is_set():
            self.sequencer.fail(error)

    def _check_handshake(self, connection: Connection, port: str) -> None:
        """asyncio tells a protocol nothing of a handshake that fails."""
        if not connection.peer:
            self.recorder.note_handshake(port)

    def _resume(self, recovery: Recovery, plan: Plan) -> None:
        """Run the first turn. After a crash, it is Auto Cancel on System Failure (Risk guide 6)."""
        most = self.settings.exchange.max_connections
        # Polling would keep the interpreter's lock from the threads that store each turn.
        poller = Poller(0 if self.hold.may_wait else self.settings.exchange.busy_poll_microseconds)
        self.sequencer = Sequencer(
            self.exchange,
            self.members,
            self.journal,
            self.clock,
            most,
            poller,
            self.recorder,
            list(self.senders.values()),
        )
        if plan.renamed is not None:  # in a record of its own, which no long command can split
            self.sequencer.run_together(lambda: None)
        if plan.leaves_clock:
            if recovery.crashed():
                self.sequencer.run(SystemFailure())
            self.sequencer.run(LeaveClock())
        if plan.leaves_clock or not recovery.has_day():
            self.sequencer.start(BeginDay(), on_time=True)
        else:
            self.sequencer.start(SystemFailure() if recovery.crashed() else None, on_time=False)
        for engine in sorted(self.members.engines.down):
            self.sequencer.run(self.restoring(engine))
        for key, table in self.live.in_force().items():
            # An edit of the file acts as the same change through the API would.
            was = recovery.state.settings.get(key)
            if was != table and recovery.has_day():
                raised = was is not None and was.get("limit") != table.get("limit")
                self.sequencer.run(self.live.command_for(key, table, reset=raised))
        if self.sequencer.failed.is_set():
            raise UserError(self.sequencer.failure)
        for sentence in plan.carried:
            log.info("edit_carried", detail=sentence)
        log.info(
            "journal_opened",
            file=str(self.journal.log.path),
            open_orders=len(self.exchange.orders.by_id),
            after_crash=recovery.crashed(),
        )
