"""After any change, reprice the orders that it concerns, and match until nothing more can trade.

A resting order's price depends on the market around it: on the away quotes, the bands, the national
best bid, and for a peg the NBBO. A reprice can trade, and a trade can move the NBBO again. So
`settle` repeats four steps, going back to the first whenever one changes anything:

1. Re-routable orders that an away quote locks or crosses are routed.
2. Odd lots that an away quote crosses step back, since they may not trade where they are.
3. The orders that `RepriceIndex` finds are priced again. Displayed limit orders with a clear way
   go first, because pegs follow them. The others all leave the book before any returns, so that
   none trades at a price that is about to change.
4. Orders that were left locked, as post only and min qty orders can be, trade if they now may.

A repriced order takes a new time, and so is the taker of whatever it meets. The index means that
the cost follows the number of orders that move, not the size of the book. All this is our reading,
except where a function cites a rule.
"""

from collections.abc import Callable
from heapq import merge
from typing import final

from pearlgate.engine.book.book import Side
from pearlgate.engine.market.market import Market
from pearlgate.engine.market.pegs import IDLE
from pearlgate.engine.matching.gate import Gate
from pearlgate.engine.matching.matcher import Matcher
from pearlgate.engine.matching.planner import Planner
from pearlgate.engine.matching.pricing import Pricing, price_order
from pearlgate.engine.matching.reprice_index import Orders
from pearlgate.engine.matching.updater import OrderUpdater
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED


@final
class _Move:
    def __init__(self, order: Order, pricing: Pricing) -> None:
        self.order = order
        self.pricing = pricing
        self.rank = order.rank(order.working_price) if order.working_price else IDLE


@final
class Repricer:
    def __init__(
        self,
        market: Market,
        planner: Planner,
        updater: OrderUpdater,
        matcher: Matcher,
        reroute: Callable[[], bool],
        gate: Gate,
    ) -> None:
        self.has_swept = False  # whether an ISO may still rest through the ABBO
        self._gate = gate
        self._reroute = reroute
        self._market = market
        self._book = market.book
        self._planner = planner
        self._updater = updater
        self._matcher = matcher

    def settle(self) -> None:
        """A halted book stands still, and is priced afresh when it re-opens."""
        if self.has_swept:
            self._end_sweep()
        while self._market.status.is_trading() and (
            (self._has_followers() and self._reroute())
            or self._reprice_odd_lots(False)
            or self._reprice_odd_lots(True)
            or self._reprice()
            or self._uncross()
        ):
            pass
        self.has_swept, self._matcher.swept = self._matcher.swept is not None, None

    def _end_sweep(self) -> None:
        """An ISO rests at its limit, but from the next thing that happens it is an ordinary order."""
        for sell in (False, True):
            for order in self._book.side(sell).orders_above(self._market.away.locking_rank(sell)):
                if not order.displayed:
                    self._updater.mark_due(order)

    def apply_bands(self) -> None:
        """Repricing at a Price Band: orders beyond it go to it, and they and those already there
        get new timestamps, in their earlier priority (Rule 2622(h)(2)(A)(i)(e)).
        """
        if not self._market.status.is_trading():
            return
        orders: list[Order] = []
        for sell in (False, True):
            side, band = self._book.side(sell), self._market.status.band_rank(sell)
            if side.best_rank() > band:
                orders += side.orders_above(band - 1)
        self._market.pegs.refresh()
        for order in orders:
            self._updater.withdraw(order)
        for order in orders:
            self._move(order)

    def _move(self, order: Order) -> None:
        if self._gate.admits(order):
            self._matcher.move(order)

    def _has_followers(self) -> bool:
        return self._updater.buys.count > 0 or self._updater.sells.count > 0

    def _reprice(self) -> bool:
        if not self._has_followers():
            return False
        updater = self._updater
        self._market.pegs.refresh()
        released: Orders = {}
        updater.buys.collect_released(released)
        updater.sells.collect_released(released)
        due: Orders = {}
        updater.buys.collect(due)
        updater.sells.collect(due)
        # Displayed limit orders are part of what pegs follow, so those with a clear way go first.
        quotes = [o for o in due.values() if o.displayed and not o.is_pegged()]
        clear = [move for move in self._moves(quotes, released) if self._is_clear(move)]
        if clear:
            self._make(clear)
            return True
        due.update(released)
        moves = self._moves(list(due.values()), released)
        self._make(moves)
        return len(moves) > 0

    def _moves(self, orders: list[Order], released: Orders) -> list[_Move]:
        moves: list[_Move] = []
        for order in orders:
            pricing = price_order(order, self._market)
            move = _Move(order, pricing)
            if order.id in released:
                moves.append(move)
            elif pricing.is_met_by(order):
                self._updater.reindex(order)
            elif (
                order.working_price != order.allowed_price
                and pricing.working >= move.rank
                and not pricing.invalid
            ):
                self._matcher.stay_held(order, abs(pricing.working))
            else:
                moves.append(move)
        return moves

    def _is_clear(self, move: _Move) -> bool:
        return self._book.side(not move.order.sell).best_rank() < -move.pricing.working

    def _make(self, moves: list[_Move]) -> None:
        """All leave the book before any returns, so that none trades at a stale price.

        Those that step back return first, which leaves the ones that step forward as the takers.
        """
        moving: list[_Move] = []
        for move in sorted(moves, key=_priority):
            order, pricing = move.order, move.pricing
            if (
                order.displayed_price == abs(pricing.displayed)
                and pricing.working < move.rank
                and not order.is_pegged()
            ):
                self._matcher.fall_back(
                    order, order.displayed_price, order.displayed_price, order.displayed_price
                )
            else:
                self._updater.withdraw(order)
                moving.append(move)
        back = [move for move in moving if move.pricing.working < move.rank]
        forward = [move for move in moving if move.pricing.working >= move.rank]
        for move in _interleave(back) + _interleave(forward):
            self._move(move.order)

    def _reprice_odd_lots(self, sell: bool) -> bool:
        """Odd lots do not cross the NBBO, so those that an away quote crosses could not trade."""
        side, away = self._book.side(sell), self._market.away
        locking = away.locking_rank(sell)
        if side.best_rank() <= locking or self._market.is_crossed_by(sell):
            return False
        crossed = [
            order
            for order in side.orders_above(locking)
            if order.displayed
            and not order.is_pegged()  # it is about to follow its peg
            and order.rank(order.displayed_price) > away.locking_rank_for(order)
            and order is not self._matcher.swept
        ]
        for order in crossed:
            self._matcher.reprice_crossed(order)
        return len(crossed) > 0

    def _uncross(self) -> bool:
        """Post only and min qty can leave the book locked. A change there may free a trade."""
        bids, asks = self._book.bids, self._book.asks
        bid, ask = bids.best_rank(), asks.best_rank()
        changed = bids.touched >= -ask or asks.touched >= -bid
        bids.touched = asks.touched = -UNBOUNDED
        if bid < -ask or not changed:
            return False
        if self._gate.review_groups():  # its cancels may have changed the book
            bids.touched = UNBOUNDED
            return True
        for taker in _front(bids, -ask) + _front(asks, -bid):
            furthest = min(
                taker.rank(taker.working_price), self._market.away.locking_rank(taker.sell)
            )
            matches = self._planner.plan(
                taker, furthest, max(furthest, price_order(taker, self._market).limit_rank)
            )
            if matches:
                self._matcher.execute(taker, matches)
                bids.touched = UNBOUNDED
                return True
        return False


def _priority(move: _Move) -> tuple[int, bool, int]:
    order = move.order
    return -move.rank, not order.displayed, order.displayed_timestamp


def _interleave(moves: list[_Move]) -> list[_Move]:
    """Each side in its priority, and between the sides the older first."""
    buys = [move for move in moves if not move.order.sell]
    sells = [move for move in moves if move.order.sell]
    return list(merge(buys, sells, key=_age)) if buys and sells else moves


def _age(move: _Move) -> int:
    return move.order.timestamp


def _front(side: Side, locking: int) -> list[Order]:
    """The orders that reach the other side, down to the first displayed there, which none may pass."""
    orders: list[Order] = []
    entry = side.first()
    while entry is not None and entry.order.rank(entry.order.working_price) >= locking:
        orders.append(entry.order)
        if entry.order.displayed_price == entry.order.working_price:
            break
        entry = side.after(entry)
    return orders
