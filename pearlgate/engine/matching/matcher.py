"""Price-time matching in one symbol."""

from typing import final

from pearlgate.engine.market.nbbo import Nbbo
from pearlgate.engine.matching.book import Book
from pearlgate.engine.model import reasons
from pearlgate.engine.model.commands import Cancel
from pearlgate.engine.model.events import Cancelled, Executed, Priced
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Reason
from pearlgate.engine.model.reference import Symbol
from pearlgate.engine.model.values import NbboRole
from pearlgate.engine.open_orders import OpenOrders
from pearlgate.engine.outlet import Outlet


@final
class Matcher:
    def __init__(self, symbol: Symbol, setter_size: int, orders: OpenOrders, out: Outlet) -> None:
        self.book = Book(symbol)
        self.nbbo = Nbbo(self.book, setter_size)
        self._orders = orders
        self._out = out

    def enter(self, order: Order) -> None:
        """Trade what can be traded, then rest or cancel the remainder."""
        self._take(order)
        if order.leaves == 0:
            return
        if not order.can_rest():
            self.cancel(order, reasons.BY_TIF)
            return
        order.working_price = order.shown_price = order.price
        order.stamp = self._out.next_stamp()
        role = self.nbbo.role_of(order)
        self.book.side(order.sell).add(order)
        self._out.emit(Priced(order, role))

    def withdraw(self, order: Order) -> None:
        self.book.side(order.sell).remove(order)

    def shrink(self, order: Order) -> None:
        """Bring a resting order down to its leaves without losing its priority."""
        place = order.place
        if place is not None and place.size > order.leaves:
            self.book.side(order.sell).reduce(place, place.size - order.leaves)
        self._out.emit(Priced(order, NbboRole.NONE))

    def cancel(self, order: Order, reason: Reason, request: Cancel | None = None) -> None:
        self.withdraw(order)
        order.leaves = 0
        order.cancel_code = reason.code
        self._orders.close(order)
        self._out.emit(Cancelled(order, reason, request))

    def _take(self, taker: Order) -> None:
        contra = self.book.side(not taker.sell)
        while taker.leaves:
            place = contra.best()
            if place is None:
                return
            price = place.order.working_price
            if not taker.is_market() and taker.rank(taker.price) < taker.rank(price):
                return
            size = min(taker.leaves, place.size)
            contra.reduce(place, size)
            trade_id = self._out.next_trade_id()
            self._fill(place.order, trade_id, price, size, "A")
            self._fill(taker, trade_id, price, size, "R")

    def _fill(self, order: Order, trade_id: int, price: int, size: int, role: str) -> None:
        order.leaves -= size
        order.executed += size
        order.executed_value += price * size
        if order.leaves == 0:
            self._orders.close(order)
        self._out.emit(Executed(order, trade_id, price, size, role + order.symbol.tape))
