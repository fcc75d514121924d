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
from pearlgate.engine.model.reference import UNLISTED, Directory
from pearlgate.errors import UserError
from pearlgate.gateway.journal.recovery.state import JournalState
from pearlgate.gateway.journal.schema.standing import Listing, Setup, TradingDay
from pearlgate.gateway.journal.tables.market_rows import fill_held, fill_market
from pearlgate.gateway.journal.tables.order_rows import order_from
from pearlgate.gateway.journal.tables.risk_rows import fill_counts, fill_risk, fill_traded
from pearlgate.gateway.journal.tables.setups import listing_row, symbol_of
from pearlgate.protocols.feeds.channel import Channel
from pearlgate.protocols.fix.session import FixPort, FixSession
from pearlgate.protocols.meo.session import MeoSession
from pearlgate.protocols.streams import Outbox

_AFRESH = "start afresh with another --data-dir, or with serve --fresh, which erases the journal"


@final
class Recovery:
    def __init__(self, journal_state: JournalState, path: Path) -> None:
        self.state = journal_state.state
        self._index = journal_state.index
        self._path = path
        self._setup = self.state.setup or Setup({}, [])
        self._sessions: dict[str, dict[str, Any]] | None = None
        self.market_time = journal_state.state.market_time
        self.settings = journal_state.state.settings

    def crashed(self) -> bool:
        """Whether the last run ended without a clean stop."""
        return self.state.running

    def has_day(self) -> bool:
        """False for a new journal, and for an open clock that stopped between two days."""
        return self.state.day not in (None, TradingDay(0, Step.OVER))

    def changed_symbols(self, directory: Directory) -> set[str]:
        """The tickers for which clients need a new Symbol Update (MEO 3.1)."""
        known = {row.ticker: row for row in self._setup.symbols}
        for symbol in directory.symbols:
            was = known.get(symbol.ticker)
            if was is not None and (was.id, was.engine) != (symbol.id, symbol.engine):
                raise self._mismatch(
                    f"{symbol.ticker} had id {was.id} on engine {was.engine}, and would now have "
                    f"id {symbol.id} on engine {symbol.engine}"
                )
        return {
            symbol.ticker
            for symbol in directory.symbols
            if symbol.ticker not in known
            or _told(known[symbol.ticker]) != _told(listing_row(symbol))
        }

    def restore_engine(
        self, exchange: Exchange, always_open: bool, settings: list[Command]
    ) -> None:
        state = self.state
        if state.day is not None:
            ordinal, step = state.day.ordinal, state.day.step
            if always_open != (ordinal == 0):
                was = 'the "open" clock' if ordinal == 0 else "a calendar clock"
                raise self._mismatch(f"it was written under {was}")
            exchange.schedule.restore(ordinal, step)
        bus, counters = exchange.bus, state.counters
        bus.last_event, bus.last_order = counters.execution, counters.order
        bus.last_trade, bus.last_timestamp = counters.trade, counters.timestamp
        bus.secondary_ids = state.secondary_ids
        exchange.auto_cancel.connected = set(state.connected)
        engines = exchange.directory.engines
        exchange.faults.restore([row for row in state.engines if row[0] <= engines])
        self._restore_orders(exchange)
        firms = {name: each["firm"] for name, each in self._last_sessions().items()}
        fill_traded(exchange, self.state.traded, firms)
        for command in settings:  # after the totals, which a group starts from
            exchange.configure(command)
        fill_risk(exchange, state)
        fill_counts(exchange, self.state.windows, self.state.previous_orders)

    def restore_feed(self, channel: Channel, exchange: Exchange) -> None:
        directory = exchange.directory
        channel.subscribe(exchange.listings, directory.symbols)
        fill_held(channel, self.state.held.get(channel.name, []))
        if exchange.hours.takes_logins():
            listed = exchange.listings.by_ticker
            gone = [symbol_of(row) for row in self._setup.symbols if row.ticker not in listed]
            channel.close_symbols(gone, self.market_time)

    def restore_sessions(
        self, outbox: Outbox, fix_port: FixPort, meo_sessions: list[MeoSession]
    ) -> None:
        """Sequence numbers last the trading day, across restarts too (our reading)."""
        for stream in outbox.streams.values():
            stream.next = self._index.next_number(stream.name)
        for fix in fix_port.sessions.values():
            self._check_comp_ids(fix)
            fix.expected = self.state.fix_expected.get(fix.session.name, 1)
        for meo in meo_sessions:
            self._restore_unsent(meo, meo.session.name in self.state.connected)

    def _restore_unsent(self, meo: MeoSession, was_connected: bool) -> None:
        """Where the journal does not say, the client is taken to have been sent everything."""
        stored = self.state.first_unsent.get(meo.session.name, [])
        for engine in range(1, meo.engines + 1):
            if engine < len(stored) and (engine in meo.states.down or not was_connected):
                meo.first_unsent[engine] = stored[engine]
            else:
                meo.mark_sent(engine, meo.streams[engine].next)

    def _last_sessions(self) -> dict[str, dict[str, Any]]:
        """The sessions' settings at the last start, by name."""
        if self._sessions is None:  # not in __init__, where a malformed table would go uncaught
            setup = self._setup.settings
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
        for terms in self.state.terms.values():
            name, ticker = terms.session, terms.symbol
            if name not in sessions:
                raise self._mismatch(f"session {name} has open orders, but is no longer configured")
            was, now = protocols.get(name), sessions[name].protocol
            if was not in (None, now):
                raise self._mismatch(f"session {name} has open {was} orders, but is now {now}")
            order = order_from(directory, terms, self.state.progress[terms.id])
            if order.symbol.engine == UNLISTED:
                raise self._mismatch(f"{ticker} has open orders, but is no longer listed")
            if order.mpid not in order.session.mpids:
                raise self._mismatch(
                    f"session {name} has open orders for {order.mpid}, which it lost"
                )
            orders[ticker].append(order)
        for ticker, listing in exchange.listings.by_ticker.items():
            listing.market.volume.restore(self.state.volumes.get(ticker, []))
            if ticker in self.state.markets:
                fill_market(listing.market, self.state.markets[ticker])
                for sales in self.state.sales.get(ticker, {}).values():
                    listing.market.sales.add(sales.second * 10**9, int(sales.total), sales.count)
            else:  # listed since the day began
                listing.market.status.opened = exchange.hours.step >= Step.REGULAR
            exchange.restore(listing.market.symbol, orders[ticker])
        for name in sessions:
            for terms, progress in self.state.closed.get(name, []):
                exchange.orders.remember(order_from(directory, terms, progress))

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


def _told(row: Listing) -> tuple[str, int, bool]:
    """What a Symbol Update says of a symbol, besides its id."""
    return row.primary, row.lot, row.test
