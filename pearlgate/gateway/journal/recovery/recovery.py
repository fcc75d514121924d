"""Restoring the exchange from its journal at a start.

Each journal record holds a turn's commands, the messages that were sent, and the new state of
whatever changed. Recovery loads that state and does not run the commands again. So a release that
corrects a rule cannot change a fill that a client has already been sent.

`snapshot.load_state` first adds the records up into a `JournalState`, starting from the snapshot
if one fits, or else from the opening in the day's first record. `Recovery` then fills a new engine
from it: the trading day and the counters, the markets and open orders, the traded totals, the risk
settings, and last the blocks and rolling windows, which belong to those settings. The sessions get
their sequence numbers back. Their messages stay in the journal until a client asks for them.

The configuration may have been edited since the last run. An edit that would strand an open order,
or send stored messages to someone else, stops the start with an error.

A start writes `running` to the journal, and a clean stop clears it. If it is still set, the last
run crashed, and `Venue` runs Auto Cancel on System Failure as an ordinary command.
"""

from collections import defaultdict
from pathlib import Path
from typing import Any, final

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.market.hours import Step
from pearlgate.engine.model.commands import Command
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reference import UNLISTED, Directory, Symbol
from pearlgate.errors import UserError
from pearlgate.gateway.journal.recovery.state import JournalState, unpack_row
from pearlgate.gateway.journal.tables.changes import held_table
from pearlgate.gateway.journal.tables.risk_rows import fill_counts, fill_risk, fill_traded
from pearlgate.gateway.journal.tables.rows import fill_market, order_from, symbol_row
from pearlgate.protocols.feeds.channel import Channel
from pearlgate.protocols.fix.session import FixPort, FixSession
from pearlgate.protocols.meo.session import MeoSession
from pearlgate.protocols.streams import Outbox

_AFRESH = "start afresh with another --data-dir, or with serve --fresh, which erases the journal"


@final
class Recovery:
    def __init__(self, journal_state: JournalState, path: Path) -> None:
        self._state = journal_state.state
        self._index = journal_state.index
        self._path = path
        self._latest = journal_state.state.latest
        self._sessions: dict[str, dict[str, Any]] | None = None
        self.market_time = journal_state.state.market_time
        self.settings = journal_state.state.settings
        self.owed = journal_state.state.owed
        self.events = journal_state.state.events

    def crashed(self) -> bool:
        """Whether the last run ended without a clean stop."""
        return bool(self._latest.get("running"))

    def file_settings(self) -> dict[str, Any]:
        """The file's live settings as they were at the last start."""
        tables: dict[str, Any] = self._latest.get("file_settings", {})
        return tables

    def has_day(self) -> bool:
        """False for a new journal, and for an open clock that stopped between two days."""
        return "day" in self._latest and self._latest["day"] != [0, Step.OVER]

    def changed_symbols(self, directory: Directory) -> set[str]:
        """The tickers for which clients need a new Symbol Update (MEO 3.1)."""
        known = {row[0]: row for row in self._latest.get("symbols", [])}
        for symbol in directory.symbols:
            was = known.get(symbol.ticker)
            if was is not None and was[1:3] != [symbol.id, symbol.engine]:
                raise self._mismatch(
                    f"{symbol.ticker} had id {was[1]} on engine {was[2]}, and would now have "
                    f"id {symbol.id} on engine {symbol.engine}"
                )
        return {s.ticker for s in directory.symbols if known.get(s.ticker) != symbol_row(s)}

    def restore_engine(
        self, exchange: Exchange, always_open: bool, settings: list[Command]
    ) -> None:
        if "day" in self._latest:
            ordinal, step = self._latest["day"]
            if always_open != (ordinal == 0):
                was = 'the "open" clock' if ordinal == 0 else "a calendar clock"
                raise self._mismatch(f"it was written under {was}")
            exchange.schedule.restore(ordinal, step)
        bus = exchange.bus
        bus.last_event, bus.last_order, bus.last_trade, bus.last_timestamp = self._latest.get(
            "counters", [0, 0, 0, 0]
        )
        bus.secondary_ids = self._latest.get("secondary_ids", 0)
        exchange.auto_cancel.connected = set(self._latest.get("connected", []))
        engines: list[list[int]] = self._latest.get("engines", [])
        exchange.faults.restore([row for row in engines if row[0] <= exchange.directory.engines])
        self._restore_orders(exchange)
        firms = {name: each["firm"] for name, each in self._last_sessions().items()}
        fill_traded(exchange, self._state.traded, firms)
        for command in settings:  # after the totals, which a group starts from
            exchange.configure(command)
        if "risk" in self._latest:
            fill_risk(exchange, self._latest["risk"])
        fill_counts(exchange, self._state.windows, self._state.previous_orders)

    def restore_feed(self, channel: Channel, exchange: Exchange) -> None:
        directory = exchange.directory
        channel.subscribe(exchange.listings, directory.symbols)
        channel.restore_held(self._latest.get(held_table(channel), []))
        if exchange.hours.takes_logins():
            listed = exchange.listings.by_ticker
            rows = [row for row in self._latest.get("symbols", []) if row[0] not in listed]
            channel.close_symbols(
                [Symbol(row[0], row[1], row[2]) for row in rows], self.market_time
            )

    def restore_sessions(
        self, outbox: Outbox, fix_port: FixPort, meo_sessions: list[MeoSession]
    ) -> None:
        """Sequence numbers last the trading day, across restarts too (our reading)."""
        for stream in outbox.streams.values():
            stream.next = self._index.next_number(stream.name)
        for fix in fix_port.sessions.values():
            self._check_comp_ids(fix)
            fix.expected = self._state.fix_expected.get(fix.session.name, 1)
        for meo in meo_sessions:
            self._restore_unsent(meo, meo.session.name in self._latest.get("connected", []))

    def _restore_unsent(self, meo: MeoSession, was_connected: bool) -> None:
        """Where the journal does not say, the client is taken to have been sent everything."""
        stored = self._state.first_unsent.get(meo.session.name, [])
        for engine in range(1, meo.engines + 1):
            if engine < len(stored) and (engine in meo.states.down or not was_connected):
                meo.first_unsent[engine] = stored[engine]
            else:
                meo.mark_sent(engine, meo.streams[engine].next)

    def _last_sessions(self) -> dict[str, dict[str, Any]]:
        """The sessions' settings at the last start, by name."""
        if self._sessions is None:  # not in __init__, where a malformed table would go uncaught
            setup = self._latest.get("setup", [{}])[0]
            self._sessions = {each["name"]: each for each in setup.get("sessions", [])}
        return self._sessions

    def _check_comp_ids(self, fix: FixSession) -> None:
        """A resend would address today's stored messages to someone else."""
        name = fix.session.name
        was = self._last_sessions().get(name) if fix.stream.next > 1 else None
        if was is not None and was.get("comp_id") != fix.session.login:
            raise self._mismatch(f"session {name} has messages today under another comp_id")

    def _restore_orders(self, exchange: Exchange) -> None:
        directory = exchange.directory
        sessions = directory.session_named
        orders: dict[str, list[Order]] = defaultdict(list)
        protocols = {name: each["protocol"] for name, each in self._last_sessions().items()}
        for terms in map(unpack_row, self._state.terms.values()):
            order_id, name, _, ticker = terms[:4]
            if name not in sessions:
                raise self._mismatch(f"session {name} has open orders, but is no longer configured")
            was, now = protocols.get(name), sessions[name].protocol
            if was not in (None, now):
                raise self._mismatch(f"session {name} has open {was} orders, but is now {now}")
            order = order_from(directory, terms, unpack_row(self._state.progress[order_id]))
            if order.symbol.engine == UNLISTED:
                raise self._mismatch(f"{ticker} has open orders, but is no longer listed")
            if order.mpid not in order.session.mpids:
                raise self._mismatch(
                    f"session {name} has open orders for {order.mpid}, which it lost"
                )
            orders[ticker].append(order)
        for ticker, listing in exchange.listings.by_ticker.items():
            listing.market.volume.restore(self._state.volumes.get(ticker, []))
            if ticker in self._state.markets:
                fill_market(listing.market, self._state.markets[ticker])
                for second, total, count in self._state.sales.get(ticker, {}).values():
                    listing.market.sales.add(int(second) * 10**9, int(total), count)
            else:  # listed since the day began
                listing.market.status.opened = exchange.hours.step >= Step.REGULAR
            exchange.restore(listing.market.symbol, orders[ticker])
        for name in sessions:
            for rows in self._state.closed.get(name, []):
                order = order_from(directory, unpack_row(rows[0]), unpack_row(rows[1]))
                exchange.orders.remember(order)

    def unreadable(self, error: Exception) -> UserError:
        return UserError(
            f"{self._path}: the journal passes its checksums, but its state cannot be restored "
            f"({error!r}); the file was left as it is. You can {_AFRESH}."
        )

    def _mismatch(self, problem: str) -> UserError:
        return UserError(
            f"{self._path}: the journal does not fit the configuration: {problem}. "
            f"Undo that change, or {_AFRESH}."
        )
