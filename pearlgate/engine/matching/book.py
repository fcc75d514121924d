"""Resting orders in priority: working price, then displayed before non-displayed, then time."""

from typing import final

from pearlgate.engine.ladder import Ladder
from pearlgate.engine.matching.depth import Depth
from pearlgate.engine.matching.queue import Queue
from pearlgate.engine.model.order import Order, Place
from pearlgate.engine.model.prices import UNBOUNDED, step_back
from pearlgate.engine.model.reference import Symbol


@final
class Level:
    def __init__(self) -> None:
        self.shown = Queue()
        self.hidden = Queue()
        self.post_only = 0  # how many of its places are post only

    def first(self) -> Place | None:
        return self.shown.first or self.hidden.first


@final
class Side:
    def __init__(self) -> None:
        self._levels: Ladder[Level] = Ladder()
        self.depth = Depth()
        self.touched = -UNBOUNDED  # the best rank that has changed since this was last reset

    def first(self) -> Place | None:
        level = self._levels.top
        return None if level is None else level.first()

    def after(self, place: Place) -> Place | None:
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
            if place.displayed or place.order.shown is None:
                orders.append(place.order)
            place = self.after(place)
        return orders

    def add(self, order: Order) -> None:
        """Rest an order with the prices, sizes and stamps that it carries."""
        if order.shown_size:
            order.shown = self._insert(Place(order, order.shown_size, order.shown_stamp, True))
        if order.local() > order.shown_size:
            size = order.local() - order.shown_size
            order.hidden = self._insert(Place(order, size, order.stamp, False))

    def remove(self, order: Order) -> None:
        """Take an order off the book. It keeps its prices, sizes and stamps."""
        if order.shown is not None:
            self._shrink(order.shown, order.shown.size)
        if order.hidden is not None:
            self._shrink(order.hidden, order.hidden.size)

    def reduce(self, place: Place, by: int) -> None:
        """Take shares off a place; the rest keep their priority."""
        if place.displayed:
            place.order.shown_size -= by
        self._shrink(place, by)

    def trim(self, order: Order) -> None:
        """Bring an order's places down to its leaves, the reserve first."""
        order.shown_size = min(order.shown_size, order.local())
        hidden = order.local() - order.shown_size
        if order.hidden is not None and order.hidden.size > hidden:
            self._shrink(order.hidden, order.hidden.size - hidden)
        if order.shown is not None and order.shown.size > order.shown_size:
            self._shrink(order.shown, order.shown.size - order.shown_size)

    def show(self, order: Order, size: int, stamp: int) -> None:
        """Move shares between a reserve order's two parts. The hidden part keeps its place."""
        if order.shown is not None and stamp == order.shown_stamp:
            self._shrink(order.shown, order.shown.size - size)
        else:
            if order.shown is not None:
                self._shrink(order.shown, order.shown.size)
            order.shown = self._insert(Place(order, size, stamp, True))
        order.shown_size, order.shown_stamp = size, stamp
        if order.hidden is not None:
            self._shrink(order.hidden, order.hidden.size - (order.local() - size))
        elif order.local() > size:
            order.hidden = self._insert(Place(order, order.local() - size, order.stamp, False))

    def _insert(self, place: Place) -> Place:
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

    def _shrink(self, place: Place, by: int) -> None:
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
            order.shown = None
        else:
            level.hidden.remove(place)
            order.hidden = None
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
