"""The one place where a gateway's parts are built and joined. It opens no socket.

Each part is given what it needs by its constructor, and so is built after what it uses. Calls run
the other way in three places, and no part assigns another's attribute:

- `Members` needs the engine's books, and so subscribes to the engine's events.
- `Members` is given a closure, by which it has the `Sequencer` write a record within a long command.
- The `Flusher` and replication's `Leader` come and go, and so subscribe to the journal's log.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path

import structlog

from pearlgate.engine.market.calendar import nanoseconds
from pearlgate.engine.model.commands import BeginDay, LeaveClock, SystemFailure
from pearlgate.errors import UserError
from pearlgate.gateway.alerts.destination import Channel, Destination, channel_to
from pearlgate.gateway.network.connection import Connection
from pearlgate.gateway.network.feed_sender import FeedSender, Line
from pearlgate.gateway.network.hold import OutputHold
from pearlgate.gateway.network.poller import Poller
from pearlgate.gateway.network.tokens import Tokens
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.replication.status import Status
from pearlgate.gateway.rules.in_force import add_rules
from pearlgate.gateway.sequencer.driver import ClockDriver
from pearlgate.gateway.sequencer.recorder import Recorder
from pearlgate.gateway.sequencer.rerun import finish_turn
from pearlgate.gateway.sequencer.restored import RestoredExchange
from pearlgate.gateway.sequencer.sequencer import Sequencer
from pearlgate.gateway.sequencer.setup import table_edits
from pearlgate.gateway.sequencer.standing import StandingRules
from pearlgate.history.books.queries import Books
from pearlgate.history.closed.kept import KeptDays
from pearlgate.history.inspector.index import MessageIndex, members_of
from pearlgate.history.sqlite.queries import History
from pearlgate.journal.recovery.migration import open_to_write
from pearlgate.journal.recovery.recovery import Recovery
from pearlgate.journal.recovery.snapshot import load_state
from pearlgate.journal.recovery.snapshotter import Snapshotter
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.store.day_files import forget_stream
from pearlgate.journal.store.flusher import Flusher
from pearlgate.journal.store.journal import Journal
from pearlgate.journal.store.log import Log
from pearlgate.journal.store.report_index import ReportIndex
from pearlgate.protocols.feeds.retransmission import RetransmissionLink
from pearlgate.protocols.fix.link import FixLink
from pearlgate.protocols.link import Link
from pearlgate.protocols.meo.link import MeoLink
from pearlgate.protocols.throttle import LoginThrottle
from pearlgate.runtime.clock import Clock
from pearlgate.runtime.garbage import paused_collector
from pearlgate.settings.load import Configuration

SECONDS_PER_TURN = 0.005  # for one connection

log = structlog.get_logger()


@dataclass(frozen=True)
class Takeover:
    """What a standby already has when it becomes the primary."""

    log: Log
    journal_state: tuple[JournalState, int]  # as `load_state` returns it
    hold: OutputHold
    tokens: Tokens
    throttle: LoginThrottle
    status: Status
    switch_over: Callable[[], object]


@dataclass(frozen=True)
class Lasting:
    """What a process with no standby gives to its gateway, or if it is scratch to each in turn."""

    tokens: Tokens
    channels: list[Channel]  # of alerts, whose certificates a reset does not read again
    reset: Callable[[Path | None], Awaitable[None]] | None = None


def alert_channels(configuration: Configuration) -> list[Channel]:
    settings = configuration.settings
    return [channel_to(one, settings.smtp, configuration.path) for one in settings.alerts]


def open_gateway(
    configuration: Configuration,
    data_dir: Path,
    lines: dict[str, list[Line]] | None = None,
    takeover: Takeover | None = None,
    lasting: Lasting | None = None,
) -> Gateway:
    """Build a gateway on the running event loop, and take its first turn.

    `lines` say where each feed channel is sent. A channel with none is only journaled.
    """
    settings, options = configuration.settings, configuration.settings.exchange

    # 1. Build what needs no journal, so that a mistake there leaves the journal untouched.
    clock = Clock(None if options.start is None else nanoseconds(options.start))
    channels = lasting.channels if lasting else alert_channels(configuration)
    destinations = list(map(Destination, settings.alerts, channels))
    kept = takeover or lasting

    def on_progress() -> None:
        sequencer.within_command()

    # 2. Open the journal's files, and the hold in which output waits for them.
    files = takeover.log if takeover else open_to_write(data_dir, options.sync == "always")
    hold = takeover.hold if takeover else OutputHold(files)
    try:
        with paused_collector():
            # 3. Add up the journal, and finish any command that a crash cut short.
            stored, covered = takeover.journal_state if takeover else load_state(files)
            if stored.unfinished:
                finish_turn(files, stored)
                stored, covered = load_state(files)

            # 4. Restore the engine and the members' sessions to that state.
            recovery = Recovery(stored, files.path)
            by_fix = {one.name for one in configuration.directory.sessions if one.protocol == "fix"}
            reports = ReportIndex(files, stored.index, by_fix)
            restored = RestoredExchange(
                configuration, recovery, clock.now, reports, settings.alerts, on_progress
            )
        exchange, members, directory = restored.exchange, restored.members, restored.directory
        clock.resume(recovery.market_time)
        if takeover is None:  # No NATS stream has what is written from now on.
            forget_stream(data_dir)

        # 5. Build what each turn writes to: the journal and the feeds.
        recorder = Recorder(directory, files, clock.now, stored.state.last_problems)
        setup = restored.setup

        def opening() -> object:
            return setup.opening(exchange, members, recorder.last_problems)

        journal = Journal(files, stored.index, opening, options.keep_days)
        senders = {
            each.name: FeedSender(each, list(map(hold.line, (lines or {}).get(each.name, []))))
            for each in members.feeds.channels
        }

        # 6. Build the sequencer. Polling would keep the GIL from the threads that store a turn.
        poller = Poller(0 if hold.may_wait else options.busy_poll_microseconds)
        feeds, most = list(senders.values()), options.max_connections
        sequencer = Sequencer(exchange, members, journal, clock, most, poller, recorder, feeds)

        # 7. Take the first turn, and store it. A start that fails before here deletes nothing.
        _first_turn(sequencer, restored, recovery, journal)
        files.flush()
        hold.release()
        journal.retention.delete_old_days()
    except BaseException:
        files.close()
        raise

    def on_flush_failure(error: Exception) -> None:
        hold.close()  # What waits for the disk must never be sent.
        if not sequencer.failed.is_set():
            sequencer.fail(error)

    # 8. Start what works behind the turns: the flusher, the snapshots and the history.
    renames, known = setup.renames, members_of(directory, setup.absent)
    tickers = {symbol.id: symbol.ticker for symbol in directory.symbols}
    history = History(files, renames)
    messages = MessageIndex(files, journal.index, recorder.buffers, known)
    gateway = Gateway(
        flusher=Flusher(files, hold.release, on_flush_failure),
        snapshotter=Snapshotter(
            files, covered, options.snapshot_bytes, history.is_behind, history.keeps_a_query_waiting
        ),
        history=history,
        books=Books(files, renames),
        messages=messages,
        days=KeptDays(files, renames, history, messages, tickers),
        rules=StandingRules(exchange),
        setup=setup,
        directory=directory,
        tickers=tickers,
        clock=clock,
        driver=ClockDriver(clock, sequencer, hold),
        sequencer=sequencer,
        exchange=exchange,
        members=members,
        recorder=recorder,
        journal=journal,
        hold=hold,
        senders=senders,
        destinations=destinations,
        tokens=kept.tokens if kept else Tokens(settings),
        throttle=takeover.throttle if takeover else LoginThrottle(),
        replication=takeover.status if takeover else None,
        switch_over=takeover.switch_over if takeover else None,
        reset=lasting.reset if lasting else None,
    )
    add_rules(gateway, gateway.settings.rules, "file")
    return gateway


def open_connection(gateway: Gateway, port: str) -> Connection:
    """Build a connection to the fix, meo or purge port, or to a channel's retransmission port."""
    members, sequencer, options = gateway.members, gateway.sequencer, gateway.settings.exchange
    now, throttle, is_purge = gateway.clock.now, gateway.throttle, port == "purge"
    link: Link
    if port == "fix":
        link = FixLink(members.fix_port, sequencer, now, throttle)
    elif port in members.feeds.ports:
        link = RetransmissionLink(members.feeds.ports[port], sequencer, now, throttle)
    else:
        meo_port = members.purge_port if is_purge else members.meo_port
        link = MeoLink(meo_port, sequencer, now, throttle)
    unsent, faults = options.max_unsent_bytes, gateway.output_faults
    connection = Connection(
        link, is_purge, unsent, SECONDS_PER_TURN, faults, gateway.turnstiles, sequencer.needs_turn
    )
    gateway.apply_input_delay(connection)

    def check_handshake() -> None:
        if not connection.peer:  # asyncio tells a protocol nothing of a handshake that fails.
            gateway.recorder.note_handshake(port)

    if gateway.settings.listen.has_tls("feeds" if port in members.feeds.ports else port):
        asyncio.get_running_loop().call_later(options.login_seconds, check_handshake)
    return connection


def _first_turn(
    sequencer: Sequencer, restored: RestoredExchange, recovery: Recovery, journal: Journal
) -> None:
    """After a crash, this runs Auto Cancel on System Failure (Risk guide 6)."""
    plan, live, members = restored.plan, restored.plan.live, restored.members
    if plan.renamed is not None:  # Renames get a record that no long command can split.
        sequencer.run_together(lambda: None)
    if plan.leaves_clock:
        if recovery.crashed():
            sequencer.run(SystemFailure())
        sequencer.run(LeaveClock())
    if plan.leaves_clock or not recovery.has_day():
        sequencer.start(BeginDay(), on_time=True)
    else:
        sequencer.start(SystemFailure() if recovery.crashed() else None, on_time=False)
    for engine in sorted(members.engines.down):
        sequencer.run(members.restoring(engine, journal))
    for command in table_edits(live, recovery.state.settings) if recovery.has_day() else ():
        sequencer.run(command)
    if sequencer.failed.is_set():
        raise UserError(sequencer.failure)
    for sentence in plan.carried:
        log.info("edit_carried", detail=sentence)
    log.info(
        "journal_opened",
        file=str(journal.log.path),
        open_orders=len(restored.exchange.orders.by_id),
        after_crash=recovery.crashed(),
    )
