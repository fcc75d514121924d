"""The new state of whatever a turn changed, as the tables of a journal record."""

from typing import Final, final

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model import commands as c
from pearlgate.engine.model import events as e
from pearlgate.engine.model.news import MarketCommand
from pearlgate.engine.model.order import Order
from pearlgate.gateway.journal.life import life_row
from pearlgate.gateway.journal.risk_rows import risk_state, traded_row
from pearlgate.gateway.journal.rows import (
    adjustment_row,
    execution_row,
    market_row,
    progress_row,
    terms_row,
)
from pearlgate.protocols.fix.session import FixPort

EVERYONE: Final = "*"  # in place of a firm


@final
class Changes(e.Listener):
    """The engine changes no order without an event, so listening finds them all."""

    def __init__(self) -> None:
        self._terms: dict[int, Order] = {}
        self._progress: dict[int, Order] = {}
        self._executions: list[list[object]] = []
        self._adjustments: list[list[object]] = []
        self._events: list[list[object]] = []
        self._state: dict[str, object] = {}
        self._ran = False
        self._others = False  # whether more than orders may have changed

    def before(self, command: c.Command) -> None:
        self._ran = True
        if isinstance(command, c.NewOrder | c.Amendment):
            return
        self._others = True
        if isinstance(command, c.Presence):
            session = command.session
            self.notice(
                "session", session.firm, {"name": session.name, "connected": command.connected}
            )
        elif isinstance(command, MarketCommand):
            self.notice(
                "market", EVERYONE, {"event": command.row()[0], "symbols": command.tickers()}
            )

    def on(self, event: e.Event) -> None:
        if not isinstance(event, e.OrderEvent):
            self._on_other(event)
            return
        row = life_row(event)
        if row is not None:
            self._events.append(row)
        order = event.order
        self._progress[order.id] = order
        if isinstance(event, e.Executed):
            self._executions.append(execution_row(event))
        elif isinstance(event, e.Accepted | e.Modified | e.Adjusted | e.CancelRefused) or (
            isinstance(event, e.Cancelled) and order.leaves
        ):
            self._terms[order.id] = order
            if isinstance(event, e.Adjusted):
                self._adjustments.append(adjustment_row(event))

    def _on_other(self, event: e.Event) -> None:
        if isinstance(event, e.DayStarted):
            self.note("new_day", True)
        elif isinstance(event, e.Alert):
            self.notice(
                "alert", event.firm, {"kind": event.kind, "name": event.name, "text": event.text}
            )
        elif isinstance(event, e.Rejected):
            request, refusal = event.request, event.refusal
            about: dict[str, object] = {
                "session": request.session.name,
                "request": request.kind,
                "client_id": request.client_id[:40],
                "order_id": None if event.order is None else event.order.id,
                "detail": f"{refusal.reason.code}: {refusal.text}",
            }
            self.notice("reject", request.session.firm, about)

    def notice(self, kind: str, firm: str | None, about: dict[str, object]) -> None:
        """Something to tell of besides an order's life. With no firm, it is the operator's alone."""
        self._events.append([kind, firm, about])

    def note(self, table: str, value: object) -> None:
        self._state[table] = value

    def take(self, exchange: Exchange, fix_port: FixPort) -> dict[str, object]:
        state, self._state = self._state, {}
        if self._ran:
            out = exchange.out
            state["counters"] = [out.last_event, out.last_order, out.last_trade, out.last_stamp]
        if self._terms:
            state["terms"] = [terms_row(order) for order in self._terms.values()]
            self._terms = {}
        if self._progress:
            state["progress"] = [progress_row(order) for order in self._progress.values()]
            self._progress = {}
        if self._executions:
            state["executions"], self._executions = self._executions, []
        if self._adjustments:
            state["adjustments"], self._adjustments = self._adjustments, []
        if self._events:
            state["events"], self._events = self._events, []
        traded = exchange.accounts.traded
        if traded:
            state["traded"] = {key: traded_row(account) for key, account in traded.items()}
            traded.clear()
        if exchange.risk.changed:
            state["risk"], exchange.risk.changed = risk_state(exchange), False
        markets = exchange.listings.changed_markets
        if markets:
            state["markets"] = {ticker: market_row(market) for ticker, market in markets.items()}
            state["sales"] = {
                ticker: market.sales.rows(False) for ticker, market in markets.items()
            }
            markets.clear()
        if self._others:
            state["day"] = [exchange.hours.day.ordinal, exchange.hours.step]
            state["connected"] = sorted(exchange.attendance.connected)
        if fix_port.advanced:
            state["fix_expected"] = {name: fix.expected for name, fix in fix_port.advanced.items()}
            fix_port.advanced.clear()
        self._ran = self._others = False
        return state
