"""Sending an order's shares to other venues."""

from typing import final

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.ledger import Ledger
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.model.routes import Ask, Auction, Journey, Route
from pearlgate.engine.model.values import Strategy
from pearlgate.engine.outlet import Outlet


@final
class Router:
    def __init__(self, market: Market, ledger: Ledger, out: Outlet) -> None:
        self._market = market
        self._ledger = ledger
        self._out = out

    def may_route(self, order: Order) -> bool:
        status, price = self._market.status, self._market.away.best_unclaimed(not order.sell)
        if price == 0 or not status.is_within_bands(price) or status.restricts(order):
            return False
        return order.strategy != Strategy.PAC or order.routed == 0  # PI goes a level at a time

    def to_best_quotes(self, order: Order, cap: int) -> bool:
        """Route to every venue at the best away price, if the order reaches it. Whether any went."""
        market = self._market
        price = market.away.best_unclaimed(not order.sell)
        if order.rank(price) > cap or not self.may_route(order):
            return False
        routed = order.routed
        for quote in market.away.unclaimed_at_best(not order.sell):
            size = min(order.local(), market.away.available(quote, not order.sell))
            if size and (order.journey is None or quote.stamp not in order.journey.failed):
                self._send(order, quote.venue, price, size, Auction.NONE)
        return order.routed > routed

    def to_auction(self, order: Order, auction: str) -> None:
        """All the shares that are here, whether resting, queued or arriving."""
        order.queued, order.collar_rank = False, UNBOUNDED
        if order.local():
            self._send(order, order.symbol.primary, order.price, order.local(), auction)

    def _send(self, order: Order, venue: str, price: int, size: int, auction: str) -> None:
        route = Route(self._out.next_stamp(), order, venue, price, size, auction)
        if order.journey is None:
            order.journey = Journey()
        order.journey.routes.append(route)
        order.routed += size
        self._ledger.fit(order)
        self._ledger.doubt(order)
        if auction == Auction.NONE:
            self._market.away.claim(route, size)
        self._out.ask(route, Ask.NEW)
