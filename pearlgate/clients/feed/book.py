"""What a channel's messages, applied in order, say of each symbol."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from pearlgate.engine.model.prices import PENNY
from pearlgate.formats.spelling import dollars
from pearlgate.protocols.esesm.fields import layout
from pearlgate.protocols.feeds import messages

Level = tuple[Decimal, int]

# DoM 4.4
_STATUSES = {1: "pre_open", 2: "trading", 3: "halt", 4: "operational_halt", 5: "closed"}
_MARKET_STATES = {1: "pre_opening", 2: "early", 3: "regular", 4: "late"}
_SELL, _YES = ord("S"), ord("Y")
_REPORTABLE = _LOST_POSITION = 1


class Inconsistent(ValueError):
    """A message is cut short, or is about an order or a symbol that the book lacks."""


@dataclass(frozen=True, slots=True)
class FeedOrder:
    """A displayed order, under the id that DoM gives it."""

    id: int
    price: Decimal
    size: int
    attribution: str


@dataclass(frozen=True, slots=True)
class FeedTrade:
    """A trade as it stands after any correction."""

    id: int
    price: Decimal
    size: int
    time: int  # nanoseconds since 1970
    reportable: bool  # or else it was routed, and made at another market
    correction: int = 0


class FeedBook:
    """A symbol's book lists prices best first, and orders in priority."""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.status = "unknown"
        self.market_state = "unknown"
        self.short_sale_period = False
        # The bids and then the asks. Each price has the sizes of its orders, by id and in priority.
        self._sides: tuple[dict[int, dict[int, int]], ...] = ({}, {})
        self._places: dict[int, tuple[bool, int, bytes]] = {}  # is it a sell, price, attribution
        self._quote = [(0, 0), (0, 0)]  # from ToM
        self._trades: dict[int, FeedTrade] = {}

    @property
    def bids(self) -> list[Level]:
        return self._levels(False)

    @property
    def asks(self) -> list[Level]:
        return self._levels(True)

    @property
    def bid(self) -> Level | None:
        return self._top(False)

    @property
    def ask(self) -> Level | None:
        return self._top(True)

    @property
    def bid_orders(self) -> list[FeedOrder]:
        return self._orders(False)

    @property
    def ask_orders(self) -> list[FeedOrder]:
        return self._orders(True)

    @property
    def trades(self) -> list[FeedTrade]:
        """The trades are oldest first, as corrected, and without those that were busted."""
        return list(self._trades.values())

    def __repr__(self) -> str:
        return f"<FeedBook {self.symbol} {self.status} bid={self.bid} ask={self.ask}>"

    def _top(self, sell: bool) -> Level | None:
        if side := self._sides[sell]:
            price = min(side) if sell else max(side)
            return dollars(price), sum(side[price].values())
        price, size = self._quote[sell]
        return (dollars(price), size) if size else None

    def _levels(self, sell: bool) -> list[Level]:
        if side := self._sides[sell]:
            return [(dollars(p), sum(side[p].values())) for p in sorted(side, reverse=not sell)]
        top = self._top(sell)
        return [] if top is None else [top]

    def _orders(self, sell: bool) -> list[FeedOrder]:
        side = self._sides[sell]
        return [
            FeedOrder(order, dollars(price), size, _text(self._places[order][2]))
            for price in sorted(side, reverse=not sell)
            for order, size in side[price].items()
        ]

    def _add(self, order: int, sell: bool, price: int, size: int, attribution: bytes) -> None:
        self._places[order] = sell, price, attribution
        self._sides[sell].setdefault(price, {})[order] = size

    def _remove(self, order: int) -> None:
        sell, price, _ = self._places.pop(order)
        side = self._sides[sell]
        del side[price][order]
        if not side[price]:
            del side[price]

    def _clear(self) -> None:
        self._sides, self._places, self._quote = ({}, {}), {}, [(0, 0), (0, 0)]


class Books:
    """A symbol keeps its `FeedBook` from one session to the next, so a caller may hold on to it."""

    def __init__(self) -> None:
        self.by_symbol: dict[str, FeedBook] = {}
        self._known: dict[str, FeedBook] = {}
        self._by_id: dict[int, FeedBook] = {}
        self._second = 0
        handlers: list[tuple[object, Callable[..., None]]] = [
            (messages.SYSTEM_TIME, self._system_time),
            (messages.SYMBOL_UPDATE, self._symbol_update),
            (messages.TRADING_STATUS, self._trading_status),
            (messages.SYMBOL_CLEAR, self._symbol_clear),
            (messages.ADD_ORDER, self._add_order),
            (messages.MODIFY_ORDER, self._modify_order),
            (messages.DELETE_ORDER, self._delete_order),
            (messages.ORDER_EXECUTION, self._order_execution),
            (messages.TRADE, self._trade),
            (messages.TRADE_CANCEL, self._trade_cancel),
            (messages.COMPACT_QUOTE, self._compact_quote),
            (messages.WIDE_QUOTE, self._wide_quote),
        ]
        self._readers = {
            messages.type_of(each): (layout(each).unpack_from, handler)
            for each, handler in handlers
        }

    def reset(self, keep_trades: bool) -> None:
        """Symbol ids last only for a session (DoM 4.2)."""
        self.by_symbol.clear()
        self._by_id.clear()
        for book in self._known.values():
            book._clear()
            book.status = book.market_state = "unknown"
            if not keep_trades:
                book._trades.clear()

    def apply(self, message: bytes) -> None:
        """An unknown type is passed over, as are bytes beyond the known fields (MACH 2.4)."""
        try:
            if reader := self._readers.get(message[0]):
                reader[1](*reader[0](message)[1:])
        except (LookupError, struct.error):
            raise Inconsistent(f"the message {message.hex()} does not fit the book") from None

    def _system_time(self, seconds: int) -> None:
        self._second = seconds * 10**9

    def _symbol_update(self, _: int, symbol: int, ticker: bytes, *__: object) -> None:
        name, was = _text(ticker), self._by_id.get(symbol)
        if was is not None and was.symbol != name:  # a restart has given its id to another
            self.by_symbol.pop(was.symbol, None)
            was._clear()
            was.status = was.market_state = "unknown"
        self._by_id[symbol] = self.by_symbol[name] = self._known.setdefault(name, FeedBook(name))

    def _trading_status(self, _: int, symbol: int, status: int, state: int, short: int) -> None:
        book = self._by_id[symbol]
        book.status = _STATUSES.get(status, "unknown")
        book.market_state = _MARKET_STATES.get(state, "unknown")
        book.short_sale_period = short == _YES

    def _symbol_clear(self, _: int, symbol: int) -> None:
        self._by_id[symbol]._clear()

    def _add_order(
        self, _: int, symbol: int, order: int, side: int, price: int, size: int, attribution: bytes
    ) -> None:
        self._by_id[symbol]._add(order, side == _SELL, price, size, attribution)

    def _modify_order(
        self, _: int, symbol: int, order: int, price: int, size: int, flags: int
    ) -> None:
        book = self._by_id[symbol]
        sell, was, attribution = book._places[order]
        if flags & _LOST_POSITION or price != was:
            book._remove(order)
        book._add(order, sell, price, size, attribution)

    def _delete_order(self, _: int, symbol: int, order: int) -> None:
        self._by_id[symbol]._remove(order)

    def _order_execution(
        self, nanos: int, symbol: int, order: int, trade: int, price: int, size: int, flags: int
    ) -> None:
        """Of two executions with one trade id, only one is reportable (DoM 4.9)."""
        book = self._by_id[symbol]
        sell, shown_at, _ = book._places[order]
        queue = book._sides[sell][shown_at]
        queue[order] -= size
        if queue[order] <= 0:
            book._remove(order)
        if flags & _REPORTABLE:
            self._trade(nanos, symbol, trade, 0, price, size, flags)

    def _trade(
        self, nanos: int, symbol: int, trade: int, number: int, price: int, size: int, flags: int
    ) -> None:
        """A correction of a trade from before we joined must not pass for a new trade."""
        trades, at = self._by_id[symbol]._trades, dollars(price)
        if number == 0:
            time = self._second + nanos
            trades[trade] = FeedTrade(trade, at, size, time, bool(flags & _REPORTABLE))
        elif trade in trades:
            trades[trade] = replace(trades[trade], price=at, size=size, correction=number)

    def _trade_cancel(self, _: int, symbol: int, trade: int, *__: int) -> None:
        self._by_id[symbol]._trades.pop(trade, None)

    def _compact_quote(
        self, nanos: int, symbol: int, bid: int, bid_size: int, ask: int, ask_size: int
    ) -> None:
        self._wide_quote(nanos, symbol, bid * PENNY, bid_size, ask * PENNY, ask_size)

    def _wide_quote(
        self, _: int, symbol: int, bid: int, bid_size: int, ask: int, ask_size: int
    ) -> None:
        self._by_id[symbol]._quote = [(bid, bid_size), (ask, ask_size)]


def _text(raw: bytes) -> str:
    return raw.decode("latin1").rstrip()
