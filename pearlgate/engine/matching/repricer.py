"""After any change: reprice in priority order, and match until nothing more can trade."""

from collections.abc import Callable
from heapq import merge
from typing import final

from pearlgate.engine.book.book import Side
from pearlgate.engine.market.market import Market
from pearlgate.engine.market.pegs import IDLE
from pearlgate.engine.matching.gate import Gate
from pearlgate.engine.matching.ledger import Ledger
from pearlgate.engine.matching.matcher import Matcher
from pearlgate.engine.matching.planner import Planner
from pearlgate.engine.matching.pricing import Target, target_of
from pearlgate.engine.matching.watch import Orders
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED


@final
class _Move:
    def __init__(self, order: Order, target: Target) -> None:
        self.order = order
        self.target = target
        self.rank = order.rank(order.working_price) if order.working_price else IDLE


@final
class Repricer:
    def __init__(
        self,
        market: Market,
        planner: Planner,
        ledger: Ledger,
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
        self._ledger = ledger
        self._matcher = matcher

    def settle(self) -> None:
        """A halted book stands still, and is priced afresh when it re-opens."""
        if self.has_swept:
            self._end_sweep()
        while self._market.status.is_trading() and (
            self._reroute()
            or self._retreat(False)
            or self._retreat(True)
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
                    self._ledger.doubt(order)

    def apply_bands(self) -> None:
        """Orders beyond a band go to it. They and those already there are restamped, in priority."""
        if not self._market.status.is_trading():
            return
        orders: list[Order] = []
        for sell in (False, True):
            side, band = self._book.side(sell), self._market.status.band_rank(sell)
            if side.best_rank() > band:
                orders += side.orders_above(band - 1)
        self._market.pegs.refresh()
        for order in orders:
            self._ledger.withdraw(order)
        for order in orders:
            self._move(order)

    def _move(self, order: Order) -> None:
        if self._gate.admits(order):
            self._matcher.move(order)

    def _reprice(self) -> bool:
        ledger = self._ledger
        if ledger.buys.count == 0 and ledger.sells.count == 0:
            return False
        self._market.pegs.refresh()
        released: Orders = {}
        ledger.buys.collect_released(released)
        ledger.sells.collect_released(released)
        due: Orders = {}
        ledger.buys.collect(due)
        ledger.sells.collect(due)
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
            target = target_of(order, self._market)
            move = _Move(order, target)
            if order.id in released:
                moves.append(move)
            elif target.is_met_by(order):
                self._ledger.refile(order)
            elif (
                order.working_price != order.allowed_price
                and target.working >= move.rank
                and not target.invalid
            ):
                self._matcher.stay_held(order, abs(target.working))
            else:
                moves.append(move)
        return moves

    def _is_clear(self, move: _Move) -> bool:
        return self._book.side(not move.order.sell).best_rank() < -move.target.working

    def _make(self, moves: list[_Move]) -> None:
        """All leave the book before any returns, so that none trades at a stale price.

        Those that step back return first, which leaves the ones that step forward as the takers.
        """
        moving: list[_Move] = []
        for move in sorted(moves, key=_priority):
            order, target = move.order, move.target
            if (
                order.displayed_price == abs(target.shown)
                and target.working < move.rank
                and not order.is_pegged()
            ):
                self._matcher.fall_back(order, order.displayed_price, order.displayed_price)
            else:
                self._ledger.withdraw(order)
                moving.append(move)
        back = [move for move in moving if move.target.working < move.rank]
        forward = [move for move in moving if move.target.working >= move.rank]
        for move in _interleave(back) + _interleave(forward):
            self._move(move.order)

    def _retreat(self, sell: bool) -> bool:
        """Odd lots do not cross the NBBO, so those that an away quote crosses could not trade."""
        side, away = self._book.side(sell), self._market.away
        locking = away.locking_rank(sell)
        if side.best_rank() <= locking or self._market.is_crossed_by(sell):
            return False
        crossed = [
            order
            for order in side.orders_above(locking)
            if order.displayed
            and order.rank(order.displayed_price) > away.locking_rank_for(order)
            and order is not self._matcher.swept
        ]
        for order in crossed:
            self._matcher.retreat(order)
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
            bound = min(taker.rank(taker.working_price), self._market.away.locking_rank(taker.sell))
            matches = self._planner.plan(
                taker, bound, max(bound, target_of(taker, self._market).cap)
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
    """The orders that reach the other side, down to the first shown there, which none may pass."""
    orders: list[Order] = []
    place = side.first()
    while place is not None and place.order.rank(place.order.working_price) >= locking:
        orders.append(place.order)
        if place.order.displayed_price == place.order.working_price:
            break
        place = side.after(place)
    return orders
