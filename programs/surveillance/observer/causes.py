"""Every reject, and every cancel that the book itself does not explain, has a cause.

This follows each order through the audit trail, and brings in the rules at the right moment:
`requests` as a request is answered, `waits` as a waiting order may first trade, and `cancels`.
"""

from surveillance.observer import protections
from surveillance.observer.cancels import Cancels
from surveillance.observer.requests import Requests
from surveillance.observer.waits import Waits


class Standing:
    """What is under way for an open order, beyond its terms."""

    routes = ()  # those that are out
    cancelling = False  # a cancel waits for them
    modify = None  # the terms that the primary market has been asked for
    market_price = 0  # what a market order was valued at

    def __init__(self):
        self.codes = set()  # the cancels for which it has given cause
        self.asked = {}  # what each of its routes waits to hear, by id

    def is_at_auction(self):
        return any(route.auction for route in self.routes)


class Causes:
    def __init__(self, observer):
        self.o = observer
        self.standings = {}  # by order id
        self.copies = {}  # this step's, by number
        self.requests, self.waits = Requests(observer), Waits(observer)
        self.cancels = Cancels(observer)
        self._incoming = self._trade = None

    def begin(self, step):
        self.copies = {copy.number: copy for copy in step.copies}
        self._incoming = self._trade = None
        self.requests.begin(step)

    def doom(self, rule, code, applies):
        """The open orders that this applies to must be cancelled, and may be with this code."""
        for order in self.o.open.values():
            if applies(order):
                self.standings[order.id].codes.add(code)
                self.o.condemn(order, rule)

    def before(self, event):
        o, copy = self.o, self.copies.get(event.number)
        trade = copy and copy.trade
        # A group acts between orders: not amid one trade, nor while a new order is matching.
        if o.groups.named and self._incoming is None and not (trade and trade == self._trade):
            o.groups.may_act()
        self._trade = trade
        self.requests.before(event)
        self.waits.before(event, copy)

    def after(self, event):
        o, order = self.o, self.o.orders.get(event.order)
        if order is None:
            return
        if event.kind == "accepted":
            self._accept(order)
        standing = self.standings.get(order.id)
        if standing is None:
            return  # It is closed, and this is a bust or the answer to a pending cancel.
        if event.kind == "cancelled":
            self.cancels.judge(order, standing, event, self.copies.get(event.number))
        elif event.kind == "modified":
            self.waits.modified(order, standing)
            standing.modify = None
        elif event.route or event.detail:
            self._follow_request(order, standing, event)
        standing.routes = event.routes
        if order is self._incoming and not (event.leaves and event.kind in _MATCHING):
            self._incoming = None
        o.groups.set_open(order, _open_value(order, standing, event.leaves))
        if not event.leaves and not (standing.cancelling and event.kind == "fill"):
            del self.standings[order.id]
            self.waits.forget(order)

    def conclude(self, step):
        self.requests.conclude()
        self.waits.conclude()
        self.cancels.conclude(step)
        if self.o.groups.named:
            self.o.groups.review()

    def roll(self):
        self.standings.clear()
        self.o.groups.roll()
        self.o.repeats.roll()

    def _accept(self, order):
        standing = self.standings[order.id] = Standing()
        tape, self._incoming = self.o.tapes[order.symbol], order
        if order.type == "2":
            standing.market_price = self.requests.market_price
        if not protections.trades_on_arrival(tape, order):
            self.waits.add(order)
        self.cancels.accepted(tape, order, standing)

    def _follow_request(self, order, standing, event):
        if event.route:
            self.cancels.ask(standing, event.route, "new")
        elif event.detail.startswith("asked to "):
            for route in event.routes:
                if route.auction:
                    self.cancels.ask(standing, route, event.detail.removeprefix("asked to "))
        elif event.detail == "modify pending":
            standing.modify = self.o.step.args
        elif event.detail == "modify refused":
            standing.modify = None
        else:  # The primary market has refused the user's cancel, which lapses.
            standing.cancelling = False
            standing.codes.discard("U")


_MATCHING = ("accepted", "fill", "cancelled")


def _open_value(order, standing, leaves):
    """Risk guide 3. A modify that the primary market may take at any moment counts, if it is more."""
    value = leaves * (order.price or standing.market_price)
    if leaves and (asked := standing.modify):
        price = asked["price"] or standing.market_price
        value = max(value, (asked["size"] - order.executed) * price)
    return value
