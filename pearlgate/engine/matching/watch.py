"""Which resting orders a move of the market concerns, found without looking at the others.

An order that follows some value is filed with the range in which that value leaves it alone.
Plain displayed orders follow nothing, and are not filed at all.
"""

from typing import Final, final

from pearlgate.engine.market.market import Market
from pearlgate.engine.market.pegs import IDLE
from pearlgate.engine.matching.ladder import Ladder
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED

_AWAY: Final = "away"  # each kind of peg is followed under its order type

Orders = dict[int, Order]


@final
class Watch:
    """The orders of one side that follow one value, a rank."""

    def __init__(self) -> None:
        self.ranges: dict[int, tuple[int, int]] = {}
        self._lows: Ladder[Orders] = Ladder()
        self._highs: Ladder[Orders] = Ladder()  # negated, so that both are read from the top

    def add(self, order: Order, low: int, high: int) -> None:
        self.ranges[order.id] = low, high
        _file(self._lows, low, order)
        _file(self._highs, -high, order)

    def remove(self, order: Order) -> None:
        if order.id in self.ranges:
            low, high = self.ranges.pop(order.id)
            _unfile(self._lows, low, order)
            _unfile(self._highs, -high, order)

    def collect(self, value: int, into: Orders) -> None:
        for orders in self._lows.above(value) + self._highs.above(-value):
            into.update(orders)


@final
class Watches:
    """All that one side's resting orders wait for."""

    def __init__(self, market: Market, sell: bool) -> None:
        self._market = market
        self._sell = sell
        self._watches: dict[str, Watch] = {}
        self._held: Ladder[Orders] = Ladder()  # by the rank that they are held at
        self.count = 0

    def add(self, order: Order) -> None:
        """File an order as it stands, and as the market stands."""
        if order.reach:
            self._follow_away(order)
        if order.is_pegged():
            self._follow_peg(order)
        if order.working_price != order.reach:
            _file(self._held, order.rank(order.working_price), order)
        self.count += order.watched

    def remove(self, order: Order) -> None:
        if not order.watched:
            return
        order.watched = False
        self.count -= 1
        for watch in self._watches.values():
            watch.remove(order)
        if order.working_price != order.reach:
            _unfile(self._held, order.rank(order.working_price), order)

    def collect(self, into: Orders) -> None:
        """The orders that the market has moved out of their range."""
        for name, watch in self._watches.items():
            if watch.ranges:
                watch.collect(self._value(name), into)

    def collect_released(self, into: Orders) -> None:
        """The held orders whose holder has gone."""
        contra = self._market.book.side(not self._sell)
        for rank in self._held.keys:
            if not (contra.depth.shows(-rank) or contra.has_post_only(-rank)):
                into.update(self._held.rungs[rank])

    def _value(self, name: str) -> int:
        if name == _AWAY:
            return self._market.away.locking_rank(self._sell)
        return self._market.pegs.rank_for(name, self._sell)

    def _follow(self, name: str, order: Order, low: int, high: int) -> None:
        watch = self._watches.get(name)
        if watch is None:
            watch = self._watches[name] = Watch()
        watch.add(order, low, high)
        order.watched = True

    def _follow_away(self, order: Order) -> None:
        if order.shown_price == order.ceiling:
            return
        locking, reach = self._value(_AWAY), order.rank(order.reach)
        cap = order.rank(order.ceiling)
        if order.is_pegged():
            cap = min(cap, self._market.pegs.pegged_rank(order))
        if not order.displayed:
            if reach == cap <= locking:
                self._follow(_AWAY, order, reach, UNBOUNDED)
            else:
                self._follow(_AWAY, order, locking, locking)
        elif order.shown_price != order.reach:  # slid
            self._follow(_AWAY, order, locking, locking)
        elif reach < cap:  # slid, and fallen back to its shown price
            self._follow(_AWAY, order, -UNBOUNDED, reach)

    def _follow_peg(self, order: Order) -> None:
        kind, limit = order.order_type, order.rank(order.price)
        value = self._value(kind)
        if value != IDLE and self._market.pegs.pegged_rank(order) >= limit:
            # At its limit it rests until the peg comes back inside. A sell's offset can also take
            # its pegged price down to zero.
            low = limit - order.rank(order.peg_offset)
            high = order.peg_offset - 1 if order.sell and order.peg_offset < 0 else UNBOUNDED
            self._follow(kind, order, min(low, value), max(high, value))
        else:
            self._follow(kind, order, value, value)


def _file(ladder: Ladder[Orders], key: int, order: Order) -> None:
    orders = ladder.rungs.get(key)
    if orders is None:
        orders = ladder.add(key, {})
    orders[order.id] = order


def _unfile(ladder: Ladder[Orders], key: int, order: Order) -> None:
    orders = ladder.rungs[key]
    del orders[order.id]
    if not orders:
        ladder.remove(key)
