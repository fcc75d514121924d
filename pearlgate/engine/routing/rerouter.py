"""Resting re-routable orders go out again when an away quote locks or crosses them (MEO 1.4)."""

from typing import final

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.gate import Gate
from pearlgate.engine.matching.pricing import price_order
from pearlgate.engine.matching.reprice_index import Orders
from pearlgate.engine.matching.updater import OrderUpdater
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.routing.router import Router


@final
class Rerouter:
    def __init__(self, market: Market, updater: OrderUpdater, router: Router, gate: Gate) -> None:
        self._market = market
        self._updater = updater
        self._router = router
        self._gate = gate

    def reroute(self) -> bool:
        """In priority. Returns whether any shares went."""
        updater, market = self._updater, self._market
        due: Orders = {}
        updater.buys.collect_reroutable(due)
        updater.sells.collect_reroutable(due)
        routed = False
        for order in sorted(due.values(), key=_priority):
            if not self._gate.admits(order):
                continue
            # Where this book shows as good a price, the order's next move takes that first.
            contra = market.book.side(not order.sell).depth.best()
            limit_rank = min(
                price_order(order, market).limit_rank,
                order.rank(contra) - 1 if contra else UNBOUNDED,
            )
            if self._router.to_best_quotes(order, limit_rank):
                self._gate.run_venue_fills(order)
                routed = True
        return routed


def _priority(order: Order) -> tuple[int, bool, int]:
    return -order.rank(order.working_price), not order.displayed, order.displayed_timestamp
