"""The displayed books that FIX sessions subscribe to, by price level.

A symbol has one, shared by all its subscriptions, and only while it has any. Each level remembers
what the present command has done to it, so the cost of an update does not grow with the book.
"""

from bisect import bisect_left, insort
from typing import Final, final

from pearlgate.engine.model.display import Display, DisplayedOrder, MarketData, Subscriber, Trade
from pearlgate.engine.model.reference import Symbol

# MDUpdateAction (279)
NEW: Final = "0"
CHANGE: Final = "1"
DELETE: Final = "2"

BELOW_ALL: Final = -(1 << 61)  # a rank


@final
class Level:
    def __init__(self, price: int) -> None:
        self.price = price
        self.size = 0
        self.orders: dict[int, DisplayedOrder] = {}  # by displayed id, in time priority
        # As the last command left it.
        self.old_size = 0
        self.old_count = 0
        # Since then. An order that has lost its place is both removed and added.
        self.removed: list[int] = []
        self.resized: set[int] = set()
        self.added: dict[int, None] = {}  # these are the last of `orders`

    def old_ids(self) -> list[int]:
        return self.removed + [each for each in self.orders if each not in self.added]


@final
class Side:
    """A better price has a higher rank."""

    def __init__(self, sell: bool) -> None:
        self.sell = sell
        self.levels: dict[int, Level] = {}  # by rank; an emptied one stays until `forget_changes`
        self.ranks: list[int] = []  # of those with orders, best last
        self.touched: set[int] = set()

    def floor(self, depth: int) -> int:
        """The lowest rank among so many levels. A depth of 0 is all."""
        return self.ranks[-depth] if 0 < depth <= len(self.ranks) else BELOW_ALL

    def between(self, low: int, high: int) -> list[int]:
        """The ranks from `low`, and below `high`."""
        return self.ranks[bisect_left(self.ranks, low) : bisect_left(self.ranks, high)]

    def best(self, depth: int) -> list[Level]:
        return [self.levels[rank] for rank in self.ranks[-depth:][::-1]]

    def add(self, order: DisplayedOrder) -> None:
        level = self._touch(order)
        if not level.orders:
            insort(self.ranks, self._rank(order))
        level.orders[order.id] = order
        level.added[order.id] = None
        level.size += order.size

    def resize(self, order: DisplayedOrder) -> None:
        level = self._touch(order)
        level.size += order.size - level.orders[order.id].size
        level.orders[order.id] = order
        if order.id not in level.added:
            level.resized.add(order.id)

    def remove(self, order: DisplayedOrder) -> None:
        level = self._touch(order)
        level.size -= level.orders.pop(order.id).size
        if order.id in level.added:
            del level.added[order.id]
        else:
            level.resized.discard(order.id)
            level.removed.append(order.id)
        if not level.orders:
            del self.ranks[bisect_left(self.ranks, self._rank(order))]

    def forget_changes(self) -> None:
        for rank in self.touched:
            level = self.levels[rank]
            level.old_size, level.old_count = level.size, len(level.orders)
            level.removed.clear()
            level.resized.clear()
            level.added.clear()
            if not level.orders:
                del self.levels[rank]
        self.touched.clear()

    def _rank(self, order: DisplayedOrder) -> int:
        return -order.price if self.sell else order.price

    def _touch(self, order: DisplayedOrder) -> Level:
        rank = self._rank(order)
        self.touched.add(rank)
        level = self.levels.get(rank)
        if level is None:
            level = self.levels[rank] = Level(order.price)
        return level


@final
class Print:
    """A trade that was made here, or its correction or bust."""

    def __init__(self, action: str, trade: Trade, time: int) -> None:
        self.action = action
        self.trade = trade
        self.time = time


class Watcher:
    def on_change(self) -> None:
        """A command has changed the book, or made prints."""
        raise NotImplementedError


@final
class Book(Subscriber):
    def __init__(self, symbol: Symbol) -> None:
        self.symbol = symbol
        self.bids = Side(False)
        self.offers = Side(True)
        self.prints: list[Print] = []  # of the present command
        self.watchers: list[Watcher] = []

    def load(self, display: Display) -> None:
        for order in display.orders():
            self._side(order).add(order)
        self._forget_changes()

    def on_add(self, display: Display, order: DisplayedOrder, now: int) -> None:
        self._side(order).add(order)

    def on_modify(
        self, display: Display, was: DisplayedOrder, order: DisplayedOrder, kept: bool, now: int
    ) -> None:
        if kept:
            self._side(order).resize(order)
        else:
            self._side(was).remove(was)
            self._side(order).add(order)

    def on_delete(self, display: Display, order: DisplayedOrder, now: int) -> None:
        self._side(order).remove(order)

    def on_trade(self, display: Display, trade: Trade, now: int) -> None:
        self._execute(trade.buy, trade.size)
        self._execute(trade.sell, trade.size)
        self._print(NEW, trade, now)

    def on_correction(self, display: Display, trade: Trade, now: int) -> None:
        self._print(CHANGE, trade, now)

    def on_bust(self, display: Display, trade: Trade, now: int) -> None:
        self._print(DELETE, trade, now)

    def on_settled(self, display: Display, top_changed: bool, now: int) -> None:
        if self.bids.touched or self.offers.touched or self.prints:
            for watcher in self.watchers:
                watcher.on_change()
            self._forget_changes()

    def _side(self, order: DisplayedOrder) -> Side:
        return self.offers if order.sell else self.bids

    def _execute(self, order: DisplayedOrder | None, size: int) -> None:
        if order is not None and order.size == size:
            self._side(order).remove(order)
        elif order is not None:
            self._side(order).resize(order.resized(order.size - size))

    def _print(self, action: str, trade: Trade, now: int) -> None:
        if trade.here:
            self.prints.append(Print(action, trade, now))

    def _forget_changes(self) -> None:
        self.bids.forget_changes()
        self.offers.forget_changes()
        self.prints.clear()


@final
class Books:
    """Call these between commands."""

    def __init__(self) -> None:
        self.market_data = MarketData()  # the gateway puts the engine's here
        self._books: dict[int, Book] = {}  # by symbol id

    def open(self, symbol: Symbol) -> Book:
        book = self._books.get(symbol.id)
        if book is None:
            book = self._books[symbol.id] = Book(symbol)
            book.load(self.market_data.subscribe(symbol, book))
        return book

    def close_if_unwatched(self, book: Book) -> None:
        if not book.watchers:
            del self._books[book.symbol.id]
            self.market_data.unsubscribe(book.symbol, book)
