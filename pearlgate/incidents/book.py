"""The client's orders as they will stand while the scenario plays, which decides what can happen."""

from dataclasses import dataclass, field
from itertools import count

from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.model.values import Tif
from pearlgate.incidents.events import Event


@dataclass(eq=False)
class ClientOrder:
    """A client's order has the terms that the engine will see, and the fills that it has had."""

    name: str  # in the scenario
    request: Event
    terms: Order
    leaves: int
    turn: int  # the earlier of two at one price trades first
    executed: int = 0
    fills: list[Event | None] = field(default_factory=list)  # None is one that the log lacks
    sizes: dict[Event, int] = field(default_factory=dict)  # of the fills that stand, as corrected

    def is_immediate(self) -> bool:
        return self.terms.is_market() or self.terms.tif in (Tif.IOC, Tif.FOK)

    def limit(self) -> int:
        """Return the rank of its price, which is higher for a more aggressive one."""
        return UNBOUNDED if self.terms.is_market() else self.terms.rank(self.terms.price)

    def priority(self) -> tuple[int, bool, int]:
        return self.limit(), self.terms.displayed, -self.turn


class Book:
    """The book holds only the client's orders. The house trades with them by price and time."""

    def __init__(self) -> None:
        self.orders: dict[Event, ClientOrder] = {}  # by the request that entered each
        self._open: dict[tuple[str, bool], list[ClientOrder]] = {}  # by ticker and side
        self._turns = count()

    def enter(self, request: Event, terms: Order) -> ClientOrder:
        name = f"order-{len(self.orders) + 1}"
        order = ClientOrder(name, request, terms, max(terms.size, 0), next(self._turns))
        self.orders[request] = order
        self._open.setdefault((terms.symbol.ticker, terms.sell), []).append(order)
        return order

    def replace(self, order: ClientOrder, size: int, price: int) -> bool:
        """Return whether it loses its place, and so meets the book as a new order would."""
        leaves = max(size - order.executed, 0)
        arrives = price != order.terms.price or leaves > order.leaves
        order.terms.price, order.leaves = price, leaves
        if arrives:
            order.turn = next(self._turns)
        return arrives and leaves > 0

    def fill(self, order: ClientOrder, size: int, fill: Event | None) -> None:
        order.leaves -= size
        order.executed += size
        order.fills.append(fill)
        if fill:
            order.sizes[fill] = size

    def adjust(self, fill: Event, size: int) -> None:
        """Correct a fill to this size, or with 0 bust it. No shares reopen."""
        assert fill.order is not None
        order = self.orders[fill.order]
        order.executed += size - order.sizes.pop(fill)
        if size:
            order.sizes[fill] = size

    def open_orders(self) -> list[ClientOrder]:
        return [each for each in self.orders.values() if each.leaves]

    def ahead_of(self, order: ClientOrder) -> ClientOrder | None:
        """Return an order that the house would have to trade with first."""
        side = self._side(order, order.terms.sell)
        return next((each for each in side if each.priority() > order.priority()), None)

    def reaching(self, order: ClientOrder, price: int) -> ClientOrder | None:
        """Return another order that would take what the house rested at that price for this one."""
        side, rank = self._side(order, order.terms.sell), order.terms.rank(price)
        return next((each for each in side if each is not order and each.limit() >= rank), None)

    def crossed_by(self, order: ClientOrder) -> list[ClientOrder]:
        """Return the client's own orders with which this one would trade, in turn."""
        side = self._side(order, not order.terms.sell)
        crossed = [each for each in side if each.limit() + order.limit() >= 0]
        return sorted(crossed, key=ClientOrder.priority, reverse=True)

    def _side(self, order: ClientOrder, sell: bool) -> list[ClientOrder]:
        side = self._open.get((order.terms.symbol.ticker, sell), [])
        side[:] = [each for each in side if each.leaves]
        return [each for each in side if not each.terms.is_pegged()]
