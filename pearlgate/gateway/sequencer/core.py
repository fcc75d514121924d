"""The engine and the members' sessions, built from a configuration and the journal's state."""

from typing import Any

from pearlgate import __version__
from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model.commands import Command
from pearlgate.gateway.journal.recovery.opening import opening_of
from pearlgate.gateway.journal.recovery.recovery import Recovery
from pearlgate.gateway.journal.schema.standing import Problem
from pearlgate.gateway.journal.schema.tables import State
from pearlgate.gateway.journal.store.records import SHAPE_ERRORS
from pearlgate.gateway.journal.tables.setups import setup_row
from pearlgate.gateway.sequencer.audit import record_table
from pearlgate.gateway.sequencer.members import Members
from pearlgate.gateway.settings.live import LiveSettings
from pearlgate.gateway.settings.load import Configuration
from pearlgate.protocols.link import Now


class Core:
    """The messages and tables of a start wait in `members` for the first journal record."""

    def __init__(self, configuration: Configuration, recovery: Recovery, now: Now) -> None:
        settings, directory = configuration.settings, configuration.directory
        self.members = members = Members(settings, directory, now)
        self.exchange = exchange = Exchange(
            directory, configuration.parameters, members, members.engines
        )
        members.changes.listings = exchange.listings
        members.fix_port.books.market_data = exchange.listings
        self.live = LiveSettings(configuration)
        try:
            changed = recovery.changed_symbols(directory)
            commands = self._reconcile_settings(recovery)
            recovery.restore_engine(exchange, settings.exchange.clock == "open", commands)
            recovery.restore_sessions(members.outbox, members.fix_port, list(members.meo.values()))
            for channel in members.feeds.channels:
                recovery.restore_feed(channel, exchange)
            if exchange.hours.takes_logins():
                members.feeds.begin(recovery.market_time, exchange.hours.day.ends)
                members.announce(recovery.market_time, changed, exchange.hours.day.ends)
        except SHAPE_ERRORS as error:
            raise recovery.unreadable(error) from None
        members.changes.resume(exchange, recovery.state)
        self._start_tables: dict[str, Any] = {
            "release": __version__,
            "running": True,
            "setup": setup_row(configuration),
        }
        for name, table in self._start_tables.items():
            members.changes.set_table(name, table)

    def opening(self, last_problems: dict[str, Problem]) -> State:
        """For a day whose first record has just been taken."""
        tables = self._start_tables | {
            "file_settings": self.live.in_file,
            "settings": self.live.tables,
            "last_problems": last_problems,
            "owed": self.members.changes.owed,
        }
        return opening_of(self.exchange, tables, self.members.changes.events_before)

    def _reconcile_settings(self, recovery: Recovery) -> list[Command]:
        live, changes, were = self.live, self.members.changes, recovery.settings
        live.reconcile(were, recovery.state.file_settings)
        keys = sorted(live.tables.keys() | were.keys())
        for key in keys if recovery.has_day() else []:
            record_table(changes, live, "file", key, were.get(key, {}), live.tables.get(key, {}))
        changes.set_table("file_settings", live.in_file)
        changed = {k: live.tables.get(k) for k in keys if live.tables.get(k) != were.get(k)}
        changes.set_table("settings", changed)
        return [live.command_for(key, table) for key, table in live.tables.items()]
