"""Resting re-routable orders go out again when an away quote locks or crosses them (MEO 1.4)."""

from typing import final

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.gate import Gate
from pearlgate.engine.matching.ledger import Ledger
from pearlgate.engine.matching.pricing import target_of
from pearlgate.engine.matching.watch import Orders
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.routing.router import Router


@final
class Rerouter:
    def __init__(self, market: Market, ledger: Ledger, router: Router, gate: Gate) -> None:
        self._market = market
        self._ledger = ledger
        self._router = router
        self._gate = gate

    def reroute(self) -> bool:
        """In priority. Returns whether any shares went."""
        ledger, market = self._ledger, self._market
        if ledger.buys.count == 0 and ledger.sells.count == 0:
            return False
        due: Orders = {}
        ledger.buys.collect_reroutable(due)
        ledger.sells.collect_reroutable(due)
        routed = False
        for order in sorted(due.values(), key=_priority):
            if not self._gate.admits(order):
                continue
            # Where this book shows as good a price, the order's next move takes that first.
            contra = market.book.side(not order.sell).depth.best()
            cap = min(target_of(order, market).cap, order.rank(contra) - 1 if contra else UNBOUNDED)
            if self._router.to_best_quotes(order, cap):
                self._gate.hear_fills(order)
                routed = True
        return routed


def _priority(order: Order) -> tuple[int, bool, int]:
    return -order.rank(order.working_price), not order.displayed, order.displayed_timestamp
