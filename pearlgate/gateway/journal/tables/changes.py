"""The new state of whatever a turn changed, as the tables of a journal record."""

from typing import Final, final

from pearlgate.engine.day.listing import Listings
from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model import commands as c
from pearlgate.engine.model import events as e
from pearlgate.engine.model.amendments import Amendment
from pearlgate.engine.model.news import EndSweep, MarketCommand
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.requests import NewOrder
from pearlgate.gateway.journal.tables.event_rows import add_order_event, reject_fields
from pearlgate.gateway.journal.tables.risk_rows import risk_state, take_counts, traded_row
from pearlgate.gateway.journal.tables.rows import (
    add_execution,
    add_progress,
    add_terms,
    adjustment_row,
    market_row,
)
from pearlgate.gateway.journal.tables.table import Table
from pearlgate.protocols.fix.session import FixPort

EVERYONE: Final = "*"  # in place of a firm


@final
class Changes(e.Listener):
    """The engine changes no order without an event, so listening finds them all."""

    def __init__(self) -> None:
        self.listings: Listings | None = None  # given once the engine, which needs this, exists
        self._orders: list[Order] = []
        self._terms = Table()
        self._progress = Table()
        self._executions = Table()
        self._adjustments = Table()
        self._events = Table()
        self._state: dict[str, object] = {}
        self.first_unsent: dict[str, list[int]] = {}  # of the MEO sessions where it has changed
        self._day_ended = False
        self._secondary_ids = 0
        self._ran = False
        self._others = False  # whether more than orders may have changed

    def before(self, command: c.Command) -> None:
        self._ran = True
        if isinstance(command, (NewOrder, Amendment)):
            return
        self._others = True
        if isinstance(command, c.Presence):
            session = command.session
            self.add_event(
                "session", session.firm, {"name": session.name, "connected": command.connected}
            )
        elif isinstance(command, MarketCommand) and not isinstance(command, EndSweep):
            self.add_event(
                "market", EVERYONE, {"event": command.row()[0], "symbols": command.tickers()}
            )

    def on(self, event: e.Event) -> None:
        if not isinstance(event, e.OrderEvent):
            self._on_other(event)
            return
        assert self.listings is not None
        add_order_event(self._events, event, self.listings)
        order = event.order
        if not order.changed:
            order.changed = True
            self._orders.append(order)
        if isinstance(event, e.Executed):
            add_execution(self._executions, event)
        elif isinstance(
            event, (e.Accepted, e.Modified, e.ModifyPending, e.Adjusted, e.CancelRefused)
        ) or (isinstance(event, e.Cancelled) and order.leaves):
            order.terms_changed = True
            if isinstance(event, e.Adjusted):
                self._adjustments.add(adjustment_row(event))

    def _on_other(self, event: e.Event) -> None:
        if isinstance(event, e.DayStarted):
            self.set_table("new_day", True)
        elif isinstance(event, e.DayEnded):
            self._day_ended = True
        elif isinstance(event, e.Alert):
            self.add_event(
                "alert", event.firm, {"kind": event.kind, "name": event.name, "text": event.text}
            )
        elif isinstance(event, e.Rejected):
            self.add_event("reject", event.request.session.firm, reject_fields(event))

    def add_event(self, kind: str, firm: str | None, about: dict[str, object]) -> None:
        """Record an event that is not an order's. With no firm, only the operator sees it."""
        self._events.add([kind, firm, about])

    def set_table(self, table: str, value: object) -> None:
        self._state[table] = value

    def take(self, exchange: Exchange, fix_port: FixPort) -> dict[str, object]:
        state, self._state = self._state, {}
        if self._ran:
            bus = exchange.bus
            state["counters"] = [bus.last_event, bus.last_order, bus.last_trade, bus.last_timestamp]
            if bus.secondary_ids != self._secondary_ids:
                state["secondary_ids"] = self._secondary_ids = bus.secondary_ids
        for order in self._orders:
            if order.terms_changed:
                add_terms(self._terms, order)
            add_progress(self._progress, order)
            order.changed = order.terms_changed = False
        self._orders = []
        _take(state, "terms", self._terms)
        _take(state, "progress", self._progress)
        _take(state, "executions", self._executions)
        _take(state, "adjustments", self._adjustments)
        _take(state, "events", self._events)
        traded = exchange.accounts.traded
        if traded:
            state["traded"] = {key: traded_row(account) for key, account in traded.items()}
            traded.clear()
        if exchange.risk.changed:
            state["risk"], exchange.risk.changed = risk_state(exchange), False
        counts = exchange.risk.counts
        if counts.replaced or counts.windows or counts.duplicates:
            take_counts(exchange, state)
        if self.first_unsent:
            state["first_unsent"] = dict(self.first_unsent)
            self.first_unsent.clear()
        markets = exchange.listings.changed_markets
        if self._day_ended:  # which changes every market
            state["volumes"] = {t: m.volume.days for t, m in markets.items() if m.volume.days}
            self._day_ended = False
        if markets:
            state["markets"] = {ticker: market_row(market) for ticker, market in markets.items()}
            state["sales"] = {ticker: market.sales.rows() for ticker, market in markets.items()}
            markets.clear()
        if self._others:
            state["day"] = [exchange.hours.day.ordinal, exchange.hours.step]
            state["connected"] = sorted(exchange.auto_cancel.connected)
        if fix_port.advanced:
            state["fix_expected"] = {fix.session.name: fix.expected for fix in fix_port.advanced}
            for fix in fix_port.advanced:
                fix.advanced = False
            fix_port.advanced = []
        self._ran = self._others = False
        return state


def _take(state: dict[str, object], name: str, table: Table) -> None:
    if table.rows:
        state[name] = table.take()
