"""The new state of whatever a turn changed, as the tables of a journal record."""

from typing import final

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model.commands import (
    Command,
    MarketCommand,
    MassCancel,
    Presence,
    SystemFailure,
)
from pearlgate.engine.model.events import (
    Accepted,
    Cancelled,
    Event,
    Executed,
    Listener,
    Modified,
    OrderEvent,
)
from pearlgate.engine.model.order import Order
from pearlgate.gateway.journal.rows import market_row, progress_row, terms_row
from pearlgate.protocols.fix.session import FixPort


@final
class Changes(Listener):
    """The engine changes no order without an event, so listening finds them all."""

    def __init__(self) -> None:
        self._terms: dict[int, Order] = {}
        self._progress: dict[int, Order] = {}
        self._executions: list[list[object]] = []
        self._state: dict[str, object] = {}
        self._markets: dict[str, None] = {}  # by ticker
        self._ran = False
        self._blocks = False
        self._presence = False

    def before(self, command: Command) -> None:
        self._ran = True
        if isinstance(command, MarketCommand):
            self._markets[command.symbol.ticker] = None
        self._blocks = self._blocks or isinstance(command, MassCancel)
        self._presence = self._presence or isinstance(command, Presence | SystemFailure)

    def on(self, event: Event) -> None:
        if not isinstance(event, OrderEvent):
            return
        order = event.order
        self._progress[order.id] = order
        if isinstance(event, Accepted | Modified) or (
            isinstance(event, Cancelled) and order.leaves
        ):
            self._terms[order.id] = order
        elif isinstance(event, Executed):
            self._markets[order.symbol.ticker] = None
            self._executions.append(
                [
                    event.id,
                    event.trade_id,
                    order.id,
                    order.client_id,
                    event.price,
                    event.size,
                    event.liquidity,
                ]
            )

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
        if self._markets:
            listings = exchange.listings.by_ticker
            state["markets"] = {each: market_row(listings[each].market) for each in self._markets}
            self._markets = {}
        if self._blocks:
            state["blocks"] = exchange.blocks.groups
        if self._presence:
            state["connected"] = sorted(exchange.connected)
        if fix_port.advanced:
            state["fix_expected"] = {name: fix.expected for name, fix in fix_port.advanced.items()}
            fix_port.advanced.clear()
        self._ran = self._blocks = self._presence = False
        return state
