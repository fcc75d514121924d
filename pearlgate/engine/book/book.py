"""Resting orders in priority: working price, then displayed before non-displayed, then time."""

from typing import final

from pearlgate.engine.book.depth import Depth
from pearlgate.engine.book.queue import Queue
from pearlgate.engine.model.order import BookEntry, Order
from pearlgate.engine.model.prices import UNBOUNDED, step_back
from pearlgate.engine.model.reference import Symbol
from pearlgate.engine.structures.sorted_map import SortedMap


@final
class Level:
    def __init__(self) -> None:
        self.shown = Queue()
        self.hidden = Queue()
        self.post_only = 0  # how many of its places are post only

    def first(self) -> BookEntry | None:
        return self.shown.first or self.hidden.first


@final
class Side:
    def __init__(self) -> None:
        self._levels: SortedMap[Level] = SortedMap()
        self.depth = Depth()
        self.touched = -UNBOUNDED  # the best rank that has changed since this was last reset

    def first(self) -> BookEntry | None:
        level = self._levels.top
        return None if level is None else level.first()

    def after(self, place: BookEntry) -> BookEntry | None:
        if place.behind is not None:
            return place.behind
        rank = place.order.rank(place.order.working_price)
        hidden = self._levels.at(rank).hidden.first
        if place.displayed and hidden is not None:
            return hidden
        level = self._levels.below(rank)
        return None if level is None else level.first()

    def best_rank(self) -> int:
        return self._levels.top_key

    def has_post_only(self, rank: int) -> bool:
        """At this rank, or less than a tick behind it, as a midpoint peg may be."""
        keys = self._levels.between(step_back(rank), rank)
        return any(self._levels.at(key).post_only > 0 for key in keys)

    def orders_above(self, rank: int) -> list[Order]:
        """Those that work at a more aggressive price, in priority."""
        orders: list[Order] = []
        place = self.first()
        while place is not None and place.order.rank(place.order.working_price) > rank:
            if place.displayed or place.order.displayed_entry is None:
                orders.append(place.order)
            place = self.after(place)
        return orders

    def add(self, order: Order) -> None:
        """Rest an order with the prices, sizes and timestamps that it carries."""
        if order.displayed_size:
            order.displayed_entry = self._insert(
                BookEntry(order, order.displayed_size, order.displayed_timestamp, True)
            )
        if order.local() > order.displayed_size:
            size = order.local() - order.displayed_size
            order.hidden_entry = self._insert(BookEntry(order, size, order.timestamp, False))

    def remove(self, order: Order) -> None:
        """Take an order off the book. It keeps its prices, sizes and timestamps."""
        if order.displayed_entry is not None:
            self._shrink(order.displayed_entry, order.displayed_entry.size)
        if order.hidden_entry is not None:
            self._shrink(order.hidden_entry, order.hidden_entry.size)

    def reduce(self, place: BookEntry, by: int) -> None:
        """Take shares off a place; the rest keep their priority."""
        if place.displayed:
            place.order.displayed_size -= by
        self._shrink(place, by)

    def trim(self, order: Order) -> None:
        """Bring an order's places down to its leaves, the reserve first."""
        order.displayed_size = min(order.displayed_size, order.local())
        hidden = order.local() - order.displayed_size
        if order.hidden_entry is not None and order.hidden_entry.size > hidden:
            self._shrink(order.hidden_entry, order.hidden_entry.size - hidden)
        if order.displayed_entry is not None and order.displayed_entry.size > order.displayed_size:
            self._shrink(order.displayed_entry, order.displayed_entry.size - order.displayed_size)

    def show(self, order: Order, size: int, timestamp: int) -> None:
        """Move shares between a reserve order's two parts. The hidden part keeps its place."""
        if order.displayed_entry is not None and timestamp == order.displayed_timestamp:
            self._shrink(order.displayed_entry, order.displayed_entry.size - size)
        else:
            if order.displayed_entry is not None:
                self._shrink(order.displayed_entry, order.displayed_entry.size)
            order.displayed_entry = self._insert(BookEntry(order, size, timestamp, True))
        order.displayed_size, order.displayed_timestamp = size, timestamp
        if order.hidden_entry is not None:
            self._shrink(order.hidden_entry, order.hidden_entry.size - (order.local() - size))
        elif order.local() > size:
            order.hidden_entry = self._insert(
                BookEntry(order, order.local() - size, order.timestamp, False)
            )

    def _insert(self, place: BookEntry) -> BookEntry:
        order = place.order
        rank = order.rank(order.working_price)
        self.touched = max(self.touched, rank)
        level = self._levels.find(rank) or self._levels.add(rank, Level())
        level.post_only += order.post_only
        if place.displayed:
            level.shown.insert(place)
            self.depth.change(order, place.size)
        else:
            level.hidden.insert(place)
        return place

    def _shrink(self, place: BookEntry, by: int) -> None:
        order = place.order
        rank = order.rank(order.working_price)
        self.touched = max(self.touched, rank)
        place.size -= by
        if place.displayed:
            self.depth.change(order, -by)
        if place.size:
            return
        level = self._levels.at(rank)
        level.post_only -= order.post_only
        if place.displayed:
            level.shown.remove(place)
            order.displayed_entry = None
        else:
            level.hidden.remove(place)
            order.hidden_entry = None
        if level.first() is None:
            self._levels.remove(rank)


@final
class Book:
    def __init__(self, symbol: Symbol) -> None:
        self.symbol = symbol
        self.bids = Side()
        self.asks = Side()

    def side(self, sell: bool) -> Side:
        return self.asks if sell else self.bids
