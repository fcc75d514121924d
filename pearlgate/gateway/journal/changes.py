"""The new state of whatever a turn changed, as the tables of a journal record."""

from typing import final

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model import commands as c
from pearlgate.engine.model import events as e
from pearlgate.engine.model.order import Order
from pearlgate.gateway.journal.rows import (
    adjustment_row,
    execution_row,
    market_row,
    progress_row,
    terms_row,
)
from pearlgate.protocols.fix.session import FixPort


@final
class Changes(e.Listener):
    """The engine changes no order without an event, so listening finds them all."""

    def __init__(self) -> None:
        self._terms: dict[int, Order] = {}
        self._progress: dict[int, Order] = {}
        self._executions: list[list[object]] = []
        self._adjustments: list[list[object]] = []
        self._state: dict[str, object] = {}
        self._ran = False
        self._others = False  # whether more than orders may have changed

    def before(self, command: c.Command) -> None:
        self._ran = True
        if isinstance(command, c.NewOrder | c.Amendment):
            return
        self._others = True
        if isinstance(command, c.SetBehaviour):
            self.note("behaviours", {command.venue: command.behaviour.row()})

    def on(self, event: e.Event) -> None:
        if isinstance(event, e.DayStarted):
            self.note("new_day", True)
        if not isinstance(event, e.OrderEvent):
            return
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
        markets = exchange.listings.changed_markets
        if markets:
            state["markets"] = {ticker: market_row(market) for ticker, market in markets.items()}
            markets.clear()
        if self._others:
            state["day"] = [exchange.hours.day.ordinal, exchange.hours.step]
            state["blocks"] = exchange.blocks.groups
            state["connected"] = sorted(exchange.connected)
        if fix_port.advanced:
            state["fix_expected"] = {name: fix.expected for name, fix in fix_port.advanced.items()}
            fix_port.advanced.clear()
        self._ran = self._others = False
        return state
