"""Resting orders in priority: working price, then time."""

from bisect import bisect_left, insort
from typing import final

from pearlgate.engine.matching.depth import Depth
from pearlgate.engine.model.order import Order, Place
from pearlgate.engine.model.reference import Symbol


@final
class Queue:
    def __init__(self) -> None:
        self.first: Place | None = None
        self.last: Place | None = None

    def append(self, place: Place) -> None:
        last = self.last
        place.ahead = last
        if last is None:
            self.first = place
        else:
            last.behind = place
        self.last = place

    def remove(self, place: Place) -> None:
        ahead, behind = place.ahead, place.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead
        place.ahead = place.behind = None


@final
class Side:
    def __init__(self) -> None:
        self._ranks: list[int] = []  # ascending, so the best is last
        self._queues: dict[int, Queue] = {}
        self.depth = Depth()

    def best(self) -> Place | None:
        return self._queues[self._ranks[-1]].first if self._ranks else None

    def add(self, order: Order) -> None:
        rank = order.rank(order.working_price)
        queue = self._queues.get(rank)
        if queue is None:
            queue = self._queues[rank] = Queue()
            insort(self._ranks, rank)
        place = order.place = Place(order, order.leaves)
        queue.append(place)
        self.depth.change(order.rank(order.shown_price), place.size)

    def reduce(self, place: Place, by: int) -> None:
        """Take shares off a place; the rest keep their priority."""
        order = place.order
        self.depth.change(order.rank(order.shown_price), -by)
        place.size -= by
        if place.size:
            return
        order.place = None
        rank = order.rank(order.working_price)
        queue = self._queues[rank]
        queue.remove(place)
        if queue.first is None:
            del self._queues[rank]
            del self._ranks[bisect_left(self._ranks, rank)]

    def remove(self, order: Order) -> None:
        if order.place is not None:
            self.reduce(order.place, order.place.size)


@final
class Book:
    def __init__(self, symbol: Symbol) -> None:
        self.symbol = symbol
        self.bids = Side()
        self.asks = Side()

    def side(self, sell: bool) -> Side:
        return self.asks if sell else self.bids
