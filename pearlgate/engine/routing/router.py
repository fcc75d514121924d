"""Sending an order's shares to other venues."""

from typing import final

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.updater import OrderUpdater
from pearlgate.engine.model.event_bus import EventBus
from pearlgate.engine.model.order import Order, Route, RoutingState
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.model.routes import Ask, Auction
from pearlgate.engine.model.values import Strategy


@final
class Router:
    def __init__(self, market: Market, updater: OrderUpdater, bus: EventBus) -> None:
        self._market = market
        self._updater = updater
        self._bus = bus

    def may_route(self, order: Order) -> bool:
        """Nothing routes beyond a Price Band (Routable Orders, Rule 2622(h)(2)(A)(i)(e)3), nor if
        it is marked short in a Short Sale Period (Regulation SHO, Rule 2617(b)(2)).

        The Price Improvement (PI) routing option goes one price level at a time
        (Rule 2617(b)(5)(C)).
        """
        status, price = self._market.status, self._market.away.best_unclaimed(not order.sell)
        if price == 0 or not status.is_within_bands(price) or status.restricts(order):
            return False
        return order.strategy != Strategy.PAC or order.routed == 0  # PI goes a level at a time

    def to_best_quotes(self, order: Order, limit_rank: int) -> bool:
        """Route an IOC to every venue at the best away price, if the order reaches it
        (Rule 2617(b)(4)(B)). Returns whether any went.
        """
        market = self._market
        price = market.away.best_unclaimed(not order.sell)
        if order.rank(price) > limit_rank or not self.may_route(order):
            return False
        routed = order.routed
        for quote in market.away.unclaimed_at_best(not order.sell):
            size = min(order.local(), market.away.available(quote, not order.sell))
            if size and (
                order.routing_state is None or quote.timestamp not in order.routing_state.failed
            ):
                self._send(order, quote.venue, price, size, Auction.NONE)
        return order.routed > routed

    def to_auction(self, order: Order, auction: str) -> None:
        """The Route to Primary Auction (PAC) routing option (Rule 2617(b)(5)(B)). It takes all the
        shares that are here, even those marked short (Rule 2617(b)(2)).
        """
        order.queued, order.collar_rank = False, UNBOUNDED
        if order.local():
            self._send(order, order.symbol.primary, order.price, order.local(), auction)

    def _send(self, order: Order, venue: str, price: int, size: int, auction: str) -> None:
        route = Route(self._bus.next_timestamp(), order, venue, price, size, auction)
        if order.routing_state is None:
            order.routing_state = RoutingState()
        order.routing_state.routes.append(route)
        order.remember_price()
        order.routed += size
        self._updater.trim(order)
        self._updater.mark_due(order)
        if auction == Auction.NONE:
            self._market.away.claim(route, size)
        self._bus.ask(route, Ask.NEW)
