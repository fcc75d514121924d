"""What the market is told about a symbol. Nothing here gives away a hidden price or size."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from pearlgate.engine.model.reference import Symbol


class TradingStatus:
    """With the values of DoM 4.4."""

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
    """An order's displayed shares. It never changes, so a list of these is a snapshot."""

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
    """An execution, or a correction or bust of one."""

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
        self.here = here  # or else it was routed, and the other venue reports it to the SIP
        self.retail_buy = retail_buy
        self.retail_sell = retail_sell


@final
class Display:
    """One symbol as last published. A price of 0 is none."""

    def __init__(self, symbol: Symbol) -> None:
        self.symbol = symbol
        # By the order's own id. Those at one price are in their time priority.
        self.orders: dict[int, DisplayedOrder] = {}
        self.bid = 0
        self.bid_size = 0
        self.ask = 0
        self.ask_size = 0
        self.trading_status: int = TradingStatus.UNKNOWN
        self.market_state: int = MarketState.PRE_OPENING
        self.short_period = False


@mypyc_attr(allow_interpreted_subclasses=True)
class Subscriber:
    """Told of each change once the display has it. `now` is in nanoseconds since the epoch."""

    def on_status(self, display: Display, now: int) -> None:
        pass

    def on_add(self, display: Display, order: DisplayedOrder, now: int) -> None:
        pass

    def on_modify(
        self, display: Display, was: DisplayedOrder, order: DisplayedOrder, kept: bool, now: int
    ) -> None:
        """Unless it `kept` its position, it is now the last at its price."""

    def on_delete(self, display: Display, order: DisplayedOrder, now: int) -> None:
        pass

    def on_trade(self, display: Display, trade: Trade, now: int) -> None:
        """Nothing else tells of the shares that it took from a displayed order (DoM 4.9)."""

    def on_correction(self, display: Display, trade: Trade, now: int) -> None:
        pass

    def on_bust(self, display: Display, trade: Trade, now: int) -> None:
        pass

    def on_settled(self, display: Display, top_changed: bool, now: int) -> None:
        """A command is done with the symbol. Only now does the display have the new top."""


class MarketData:
    """The engine's displays, as the protocols reach them. Call these between commands."""

    def subscribe(self, symbol: Symbol, subscriber: Subscriber) -> Display:
        raise NotImplementedError

    def unsubscribe(self, symbol: Symbol, subscriber: Subscriber) -> None:
        raise NotImplementedError
