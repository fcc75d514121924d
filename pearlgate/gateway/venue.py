"""The running exchange, put together from its configuration and its journal. No sockets yet."""

import secrets
from pathlib import Path

import structlog

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.market.calendar import nanoseconds
from pearlgate.engine.model.commands import BeginDay, Command, SystemFailure
from pearlgate.gateway.audit import record_table
from pearlgate.gateway.clock import Clock
from pearlgate.gateway.connection import Connection
from pearlgate.gateway.errors import UserError
from pearlgate.gateway.journal.history import History
from pearlgate.gateway.journal.journal import Journal
from pearlgate.gateway.journal.recovery import Recovery
from pearlgate.gateway.journal.rows import symbol_row
from pearlgate.gateway.members import Members
from pearlgate.gateway.sequencer import Sequencer
from pearlgate.gateway.settings.live import LiveSettings
from pearlgate.gateway.settings.load import Configuration
from pearlgate.protocols.fix.link import FixLink
from pearlgate.protocols.link import Link
from pearlgate.protocols.meo.link import MeoLink

log = structlog.get_logger()


class Venue:
    def __init__(self, configuration: Configuration, data_dir: Path) -> None:
        self.settings = configuration.settings
        self.directory = configuration.directory
        self.operator_token = self.settings.exchange.token or secrets.token_urlsafe(24)
        start = self.settings.exchange.start
        self.clock = Clock(None if start is None else nanoseconds(start))
        self.members = Members(self.settings, self.directory, self.clock.now)
        self.exchange = Exchange(self.directory, configuration.parameters, self.members)
        self.live = LiveSettings(configuration)
        self.closing = False
        self.journal = Journal(data_dir)
        try:
            self._resume(Recovery(self.journal))
        except BaseException:
            self.journal.log.close()
            raise
        self.history = History(self.journal.log)

    def connect(self, port: str) -> Connection:
        """A new connection to the fix, meo or purge port."""
        members, sequencer, now = self.members, self.sequencer, self.clock.now
        link: Link
        if port == "fix":
            link = FixLink(members.fix_port, sequencer, now)
        else:
            link = MeoLink(
                members.purge_port if port == "purge" else members.meo_port, sequencer, now
            )
        return Connection(link, port == "purge", sequencer.needs_turn)

    def close(self) -> None:
        self.history.close()
        self.journal.log.close()

    def _settle_settings(self, recovery: Recovery) -> list[Command]:
        live, changes, were = self.live, self.members.changes, recovery.settings
        live.reconcile(were, recovery.file_settings())
        for key in sorted(live.tables.keys() | were.keys()) if recovery.has_day() else []:
            record_table(changes, live, "file", key, were.get(key, {}), live.tables.get(key, {}))
        changes.note("file_settings", live.in_file)
        changes.note("settings", dict(live.tables))
        return [live.command_for(key, table) for key, table in live.tables.items()]

    def _resume(self, recovery: Recovery) -> None:
        changed = recovery.changed_symbols(self.directory)
        commands = self._settle_settings(recovery)
        recovery.restore(
            self.exchange, self.members, self.settings.exchange.clock == "open", commands
        )
        self.clock.now.market = recovery.market_time
        if self.exchange.hours.takes_logins():
            self.members.announce(recovery.market_time, changed, self.exchange.hours.day.ends)
        self.members.changes.note("running", True)
        self.members.changes.note("symbols", [symbol_row(s) for s in self.directory.symbols])
        self.sequencer = Sequencer(self.exchange, self.members, self.journal, self.clock)
        if not recovery.has_day():
            self.sequencer.start(BeginDay(), on_time=True)
        else:
            self.sequencer.start(SystemFailure() if recovery.crashed() else None, on_time=False)
        for key, table in self.live.tables.items():
            # An edit of the file acts as the same change through the API would.
            was = recovery.settings.get(key)
            if was != table and recovery.has_day():
                raised = was is not None and was.get("limit") != table.get("limit")
                self.sequencer.run(self.live.command_for(key, table, reset=raised))
        if self.sequencer.failed.is_set():
            raise UserError(f"{self.journal.log.path}: cannot write to the journal")
        log.info(
            "journal_opened",
            file=str(self.journal.log.path),
            open_orders=len(self.exchange.orders.by_id),
            after_crash=recovery.crashed(),
        )
