"""What the market is told about a symbol. None gives away a hidden price or size."""

from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import mypyc_attr

from pearlgate.engine.model.reference import Symbol

_FEW_GAPS: Final = 256


class TradingStatus:
    """A symbol's trading status has the values of DoM 4.4."""

    UNKNOWN: Final = 0  # none has been published today
    PRE_OPEN: Final = 1
    TRADING: Final = 2
    HALT: Final = 3
    OPERATIONAL_HALT: Final = 4
    CLOSED: Final = 5


class MarketState:
    PRE_OPENING: Final = 1
    EARLY: Final = 2
    REGULAR: Final = 3
    LATE: Final = 4


@final
@mypyc_attr(acyclic=True)
class DisplayedOrder:
    """An order's displayed shares. They never change, so a list of them is a snapshot."""

    place: int = 0  # in its display's list

    def __init__(
        self, id: int, sell: bool, price: int, size: int, attribution: str, timestamp: int
    ) -> None:
        self.id = id  # a reserve order's secondary id (MEO 4.2.6)
        self.sell = sell
        self.price = price
        self.size = size
        self.attribution = attribution  # an MPID, RTAL or nothing
        self.timestamp = timestamp

    def resized(self, size: int) -> "DisplayedOrder":
        return DisplayedOrder(
            self.id, self.sell, self.price, size, self.attribution, self.timestamp
        )


@final
@mypyc_attr(acyclic=True)
class Trade:
    """A trade is an execution as the market hears of it, or a correction or bust of one."""

    correction: int = 0
    # The displayed orders that it took shares from, as they were before it.
    buy: DisplayedOrder | None = None
    sell: DisplayedOrder | None = None

    def __init__(
        self, id: int, price: int, size: int, here: bool, retail_buy: bool, retail_sell: bool
    ) -> None:
        self.id = id
        self.price = price
        self.size = size
        self.here = here  # or else it was routed, and the away venue reports it to the SIP
        self.retail_buy = retail_buy
        self.retail_sell = retail_sell


@final
class Display:
    """A display is one symbol's book and status as last published. A missing price is 0."""

    def __init__(self, symbol: Symbol) -> None:
        self.symbol = symbol
        self._orders: list[DisplayedOrder | None] = []  # with gaps, so that nothing is searched
        self._gaps = 0
        self.bid = 0
        self.bid_size = 0
        self.ask = 0
        self.ask_size = 0
        self.trading_status: int = TradingStatus.UNKNOWN
        self.market_state: int = MarketState.PRE_OPENING
        self.short_period = False

    def orders(self) -> list[DisplayedOrder]:
        """Return the displayed orders, with those at each price in their time priority."""
        return [order for order in self._orders if order is not None]

    def add(self, order: DisplayedOrder) -> None:
        order.place = len(self._orders)
        self._orders.append(order)

    def resize(self, was: DisplayedOrder, size: int) -> DisplayedOrder:
        order = was.resized(size)
        order.place = was.place
        self._orders[was.place] = order
        return order

    def remove(self, order: DisplayedOrder) -> None:
        self._orders[order.place] = None
        self._gaps += 1
        if self._gaps > _FEW_GAPS and self._gaps * 4 > len(self._orders) * 3:
            kept, self._orders, self._gaps = self.orders(), [], 0
            for each in kept:
                self.add(each)


class Subscriber:
    """A subscriber hears of each change to a display. `now` is in nanoseconds since the epoch."""

    def on_status(self, display: Display, now: int) -> None:
        pass

    def on_add(self, display: Display, order: DisplayedOrder, now: int) -> None:
        pass

    def on_modify(
        self, display: Display, was: DisplayedOrder, order: DisplayedOrder, kept: bool, now: int
    ) -> None:
        """An order has changed. Unless it `kept` its position, it is now the last at its price."""

    def on_delete(self, display: Display, order: DisplayedOrder, now: int) -> None:
        pass

    def on_trade(self, display: Display, trade: Trade, now: int) -> None:
        """Shares have traded. No other call tells that they left a displayed order (DoM 4.9)."""

    def on_correction(self, display: Display, trade: Trade, now: int) -> None:
        pass

    def on_bust(self, display: Display, trade: Trade, now: int) -> None:
        pass

    def on_settled(self, display: Display, top_changed: bool, now: int) -> None:
        """A command is done with the symbol. Only now does the display have the new top."""


class MarketData:
    """The protocols reach the engine's displays through this. Call it only between commands."""

    def load_display(self, symbol: Symbol, at_once: int) -> Iterator[int]:
        """Build a deep book's display `at_once` orders at a time, so that `subscribe` is quick.

        Commands may run between them. Subscribe to the symbol after the last step, and not before.
        """
        raise NotImplementedError

    def subscribe(self, symbol: Symbol, subscriber: Subscriber) -> Display:
        raise NotImplementedError

    def unsubscribe(self, symbol: Symbol, subscriber: Subscriber) -> None:
        raise NotImplementedError
