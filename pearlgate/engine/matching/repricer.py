"""After any change, reprice the orders that it concerns, and match until nothing more can trade.

A resting order's price depends on the market around it: on the away quotes, the bands, the national
best bid, and for a peg the NBBO. A reprice can trade, and a trade can move the NBBO again. So
`settle` repeats five steps, going back to the first whenever one changes anything:

1. Re-routable orders that an away quote locks or crosses are routed, unless this book has as good
   a price for them.
2. Odd lots that an away quote crosses step back, since they may not trade where they are.
3. The orders that `RepriceIndex` finds are priced again. Displayed limit orders with a clear way
   go first, because pegs follow them. The others all leave the book before any returns, so that
   none trades at a price that is about to change.
4. Orders that were left locked, as post only and min qty orders can be, trade if they now may.
5. A re-routable order that still waits for such a price takes it from where it rests.

A repriced order takes a new time, and so is the taker of whatever it meets. The index means that
the cost follows the number of orders that move, not the size of the book. All this is our reading,
except where a function cites a rule.
"""

from collections.abc import Callable
from typing import Final, final

from pearlgate.engine.book.book import Side
from pearlgate.engine.market.market import Market
from pearlgate.engine.matching.gate import Gate
from pearlgate.engine.matching.matcher import Matcher
from pearlgate.engine.matching.moves import Move, in_turn
from pearlgate.engine.matching.planner import Planner
from pearlgate.engine.matching.pricing import price_order
from pearlgate.engine.matching.reprice_index import Orders
from pearlgate.engine.matching.updater import OrderUpdater
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED


@final
class Repricer:
    """The repricer brings one symbol's resting orders into line with the market after a change."""

    def __init__(
        self,
        market: Market,
        planner: Planner,
        updater: OrderUpdater,
        matcher: Matcher,
        reroute: Callable[[bool], bool],
        gate: Gate,
    ) -> None:
        self.has_swept = False  # whether an ISO may still rest through the ABBO
        self._gate: Final = gate
        self._reroute: Final = reroute
        self._market: Final = market
        self._book: Final = market.book
        self._planner: Final = planner
        self._updater: Final = updater
        self._matcher: Final = matcher
        self._settling = False
        # The hidden parts of reserves that have moved ahead of the hidden orders.
        self._hidden_parts: list[Move] = []

    def settle(self) -> None:
        """Repeat the five steps until nothing moves. A halted book waits for its re-opening."""
        if self._settling:  # a venue has answered at once, from within step 1
            return
        self._settling = True
        if self.has_swept:
            self._end_sweep()
        while self._market.status.is_trading() and (
            (self._has_followers() and self._reroute(False))
            or self._reprice_odd_lots(False)
            or self._reprice_odd_lots(True)
            or self._reprice()
            or self._uncross()
            or (self._has_followers() and self._reroute(True))
        ):
            pass
        self.has_swept, self._matcher.swept = self._matcher.swept is not None, None
        self._settling = False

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
        moves: list[Move] = []
        for sell in (False, True):
            side, band = self._book.side(sell), self._market.status.band_rank(sell)
            if side.best_rank() > band:
                moves += [Move(order, band, True) for order in side.orders_above(band - 1)]
        self._market.pegs.refresh()
        self._make(moves, True)

    def _has_followers(self) -> bool:
        return self._updater.buys.count > 0 or self._updater.sells.count > 0

    def _reprice(self) -> bool:
        if not self._has_followers() and not self._hidden_parts:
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
        if not clear and self._market.status.short_period:
            # Short sales follow the best bid in turn, so the displayed pegs that leave it go next.
            bids = [o for o in due.values() if o.displayed and o.is_pegged() and not o.sell]
            clear = [m for m in self._moves(bids, released) if m.steps_back and self._is_clear(m)]
        if clear:
            self._make(clear, False)
            return True
        due.update(released)
        moves = self._moves(list(due.values()), released)
        self._make(moves, True)
        return len(moves) > 0

    def _moves(self, orders: list[Order], released: Orders) -> list[Move]:
        moves: list[Move] = []
        for order in orders:
            pricing = price_order(order, self._market)
            move = Move(order, pricing.working)
            if order.id in released and move.to != move.rank:
                moves.append(move)
            elif pricing.is_met_by(order):
                self._matcher.show_returned(order)
                self._updater.reindex(order)
            elif pricing.invalid is None and self._stays_held(move):
                self._matcher.stay_held(order, abs(pricing.working))
            else:
                shows_there = order.displayed_price == abs(pricing.displayed)
                loses_time = order.is_pegged() or self._market.status.restricts(order)
                move.falls_back = move.steps_back and shows_there and not loses_time
                moves.append(move)
        return moves

    def _stays_held(self, move: Move) -> bool:
        """An order that is held back keeps its place for as long as its working price stays."""
        order = move.order
        if order.working_price == order.allowed_price or move.steps_back:
            return False
        return move.to == move.rank or self._book.side(not order.sell).holds_back(order, move.to)

    def _is_clear(self, move: Move) -> bool:
        return self._book.side(not move.order.sell).best_rank() < -move.to

    def _make(self, moves: list[Move], with_hidden: bool) -> None:
        """All leave the book before any returns, so that none trades at a stale price."""
        if not moves and not self._hidden_parts:
            return
        moving: list[Move] = []
        for move in in_turn(moves):
            order, shown = move.order, move.order.displayed_price
            if move.falls_back:
                self._matcher.fall_back(order, shown, shown, shown)
                continue
            if move.has_hidden_part:
                self._hidden_parts.append(move.of_hidden_part())
            self._updater.withdraw(order)
            moving.append(move)
        if with_hidden and self._hidden_parts:
            moving, self._hidden_parts = in_turn(moving + self._hidden_parts), []
        self._return(moving, with_hidden and len(moving) > 2)

    def _return(self, moves: list[Move], in_parts: bool) -> None:
        """If they go `in_parts`, a reserve's hidden shares take only in their own turn."""
        times = self._matcher.times
        unfinished: set[int] = set()
        for move in moves:
            order = move.order
            if move.is_hidden_part and order.id not in unfinished:
                if order.timestamp != move.timestamp:
                    times.send_back(order)
            elif self._gate.admits(order):
                unfinished.discard(order.id)
                times.moving = move
                shown_only = in_parts and move.has_hidden_part
                if self._matcher.move(order, shown_only, move.is_hidden_part):
                    unfinished.add(order.id)
                times.moving = None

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
        """Post only and min qty can leave the book locked. A change there, or in the market
        outside, may free a trade.
        """
        bids, asks = self._book.bids, self._book.asks
        bid, ask = bids.best_rank(), asks.best_rank()
        changed = bids.touched >= -ask or asks.touched >= -bid
        bids.touched = asks.touched = -UNBOUNDED
        if bid < -ask or not (changed or self._market.changed):
            return False
        if self._gate.review_groups():  # its cancels may have changed the book
            bids.touched = UNBOUNDED
            return True
        front = _front(bids, -ask) + _front(asks, -bid)
        for move in in_turn([Move(order, UNBOUNDED) for order in front]):
            taker = move.order
            furthest = min(
                taker.rank(taker.working_price), self._market.away.locking_rank_for(taker)
            )
            limit_rank = max(furthest, price_order(taker, self._market).limit_rank)
            since = max(taker.timestamp, taker.displayed_timestamp)
            matches = self._planner.plan(taker, furthest, limit_rank, since)
            if matches:
                self._matcher.execute(taker, matches)
                bids.touched = UNBOUNDED
                return True
        return False


def _front(side: Side, locking: int) -> list[Order]:
    """Return the orders that reach the other side, down to the first that is displayed there."""
    orders: list[Order] = []
    entry = side.first()
    while entry is not None and entry.order.rank(entry.order.working_price) >= locking:
        orders.append(entry.order)
        if entry.order.displayed_price == entry.order.working_price:
            break
        entry = side.after(entry)
    return orders
