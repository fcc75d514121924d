"""Waiting orders come to the book: at 04:00, at the opening, and after a halt.

This is our reading of Rule 2615. At an opening they cross, and the rest enter the book in time
order. A re-opening does the same with the resting orders too, and all keep their times.
"""

from dataclasses import dataclass
from typing import final

from pearlgate.engine.book.depth import Depth
from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.cross import cross
from pearlgate.engine.matching.gate import Gate
from pearlgate.engine.matching.repricer import Repricer
from pearlgate.engine.matching.time_priority import TimePriority
from pearlgate.engine.matching.updater import OrderUpdater
from pearlgate.engine.model.order import Order, displayed_time
from pearlgate.engine.routing.admission import Admission


@final
@dataclass
class Release:
    """This brings waiting orders to the book. Pass it all the symbol's open orders to choose from."""

    market: Market
    updater: OrderUpdater
    times: TimePriority
    admission: Admission
    repricer: Repricer
    gate: Gate

    def into_early_session(self, orders: list[Order]) -> None:
        self._enter(self._waiting(orders, False))

    def with_cross(self, orders: list[Order], reopens: bool) -> None:
        if not reopens:
            self.repricer.settle()  # an order may have expired at this very time
        waiting = self._waiting(orders, reopens)
        self._check_prices(waiting)
        for order in waiting:
            self.updater.withdraw(order)
        waiting = [each for each in waiting if each.local()]
        shown_bid = self._round_lot_price(self._shown_bids(waiting))
        cross(waiting, shown_bid, self.market, self.updater, self.gate)
        waiting = [each for each in waiting if each.local()]
        if reopens:
            waiting = self._passed_by_bands_first(waiting)
            self.times.keep(waiting)
        self._enter(waiting)
        self.times.keep([])

    def _waiting(self, orders: list[Order], reopens: bool) -> list[Order]:
        return [
            order
            for order in sorted(orders, key=displayed_time)
            if self.market.status.may_trade(order)
            and (order.queued or (reopens and (order.is_resting() or order.indexed)))
        ]

    def _check_prices(self, waiting: list[Order]) -> None:
        """A queued order meets price protection once, as it becomes eligible (Risk guide 2).

        That is now, against the quotes that the market has not passed by. With no such price to
        measure from, its check waits until it crosses or enters.
        """
        market = self.market
        for order in waiting:
            shown = order.displayed_price
            if shown and order.rank(shown) > market.away.locking_rank(order.sell):
                self.updater.withdraw(order)
        for order in waiting:
            far = not order.sell
            if order.price_unchecked and market.nbbo.best(far) and not market.is_crossed_by(far):
                self.gate.admits(order)

    def _shown_bids(self, waiting: list[Order]) -> list[Order]:
        """Return the bids that stay on display while they wait, as the short sale test counts them."""
        if not self.market.status.short_period:
            return []
        locking = self.market.away.locking_rank(False)
        bids = [order for order in waiting if not order.sell and order.displayed_size]
        return [order for order in bids if order.displayed_price < locking]

    def _round_lot_price(self, bids: list[Order]) -> int:
        depth = Depth()
        for order in bids:
            depth.change(order, order.displayed_size)
        return depth.round_lot_price(self.market.symbol.lot, True)

    def _passed_by_bands_first(self, waiting: list[Order]) -> list[Order]:
        """Orders that the bands passed during a halt stay ahead of less aggressive ones, and all
        take new times (Rule 2622(h)(2)(A)(i)(e)).
        """
        by_distance: dict[int, list[Order]] = {}
        for order in waiting:
            beyond = order.rank(order.working_price) - self.market.status.band_rank(order.sell)
            by_distance.setdefault(max(beyond, 0) if order.working_price else 0, []).append(order)
        if max(by_distance, default=0) == 0:
            return waiting
        for distance in sorted(by_distance, reverse=True):
            self.times.restamp(by_distance[distance])
        return sorted(waiting, key=displayed_time)

    def _enter(self, waiting: list[Order]) -> None:
        nbbo, bids = self.market.nbbo, self._shown_bids(waiting)
        nbbo.waiting_bid = self._round_lot_price(bids)
        for order in waiting:
            self.times.entering = order
            self.admission.readmit(order)
            self.times.entering = None
            if bids and order is bids[-1]:
                nbbo.waiting_bid = 0
            if order.local() == 0:
                self.times.forget(order)  # what comes back from a route is new
            self.gate.run_venue_answers(order)
            self.repricer.settle()
