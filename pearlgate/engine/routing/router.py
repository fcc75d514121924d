"""Sending an order's shares to other venues."""

from typing import final

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.ledger import Ledger
from pearlgate.engine.model.event_bus import EventBus
from pearlgate.engine.model.order import Order, Route, RoutingState
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.model.routes import Ask, Auction
from pearlgate.engine.model.values import Strategy


@final
class Router:
    def __init__(self, market: Market, ledger: Ledger, bus: EventBus) -> None:
        self._market = market
        self._ledger = ledger
        self._bus = bus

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
            if size and (
                order.routing_state is None or quote.timestamp not in order.routing_state.failed
            ):
                self._send(order, quote.venue, price, size, Auction.NONE)
        return order.routed > routed

    def to_auction(self, order: Order, auction: str) -> None:
        """All the shares that are here, whether resting, queued or arriving."""
        order.queued, order.collar_rank = False, UNBOUNDED
        if order.local():
            self._send(order, order.symbol.primary, order.price, order.local(), auction)

    def _send(self, order: Order, venue: str, price: int, size: int, auction: str) -> None:
        route = Route(self._bus.next_timestamp(), order, venue, price, size, auction)
        if order.routing_state is None:
            order.routing_state = RoutingState()
        order.routing_state.routes.append(route)
        order.routed += size
        self._ledger.fit(order)
        self._ledger.doubt(order)
        if auction == Auction.NONE:
            self._market.away.claim(route, size)
        self._bus.ask(route, Ask.NEW)
