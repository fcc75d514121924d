"""An order meets the book: it takes what it may, and the remainder rests or is cancelled."""

from typing import Final, final

from pearlgate.engine.market.market import Market
from pearlgate.engine.matching import reserve
from pearlgate.engine.matching.ledger import Ledger
from pearlgate.engine.matching.planner import Match, Planner
from pearlgate.engine.matching.pricing import Target, taking_bound, target_of
from pearlgate.engine.model import reasons
from pearlgate.engine.model.event_bus import EventBus
from pearlgate.engine.model.events import Priced, Replenished, Shifted
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED, round_back, step_back
from pearlgate.engine.model.reasons import Reason
from pearlgate.engine.model.values import NBBO_ROLES, NbboRole, NbboStanding, Sliding, Tif

_WAS_IDLE: Final = -1  # in place of the working price that the client last heard of


@final
class Matcher:
    def __init__(
        self, market: Market, planner: Planner, ledger: Ledger, seed: int, bus: EventBus
    ) -> None:
        self.swept: Order | None = None  # an ISO that has just come to rest through the ABBO
        self._seed = seed
        self._market = market
        self._book = market.book
        self._planner = planner
        self._ledger = ledger
        self._bus = bus

    def take(self, order: Order) -> Target:
        """Let an order that is off the book trade as far as it may. Returns where it would rest."""
        if order.is_pegged():
            self._market.pegs.refresh()
        target = target_of(order, self._market, order.sweeps)
        if target.invalid is not None:
            self._ledger.cancel(order, target.invalid)
        elif not target.is_idle():
            bound = taking_bound(order, target, self._market)
            matches = self._planner.plan(order, min(bound, order.collar_rank), target.cap)
            if matches:
                self.execute(order, matches)
            beyond = bound > order.collar_rank and order.local() > 0 and order.tif != Tif.FOK
            if beyond and self._planner.plan(order, bound, target.cap):
                self._ledger.cancel(order, reasons.BY_COLLAR)
        return target

    def execute(self, taker: Order, matches: list[Match]) -> None:
        self._ledger.execute(taker, matches)
        for match in matches:
            if reserve.needs_refill(match.place.order):
                self._refill(match.place.order)

    def finish(self, order: Order, target: Target, new: bool, told: int) -> None:
        """`told` is the working price that the client last heard of, if any."""
        if order.sweeps and target.working > self._market.away.locking_rank(order.sell):
            self.swept = order
        order.collar_rank, order.sweeps = UNBOUNDED, False
        if not order.can_rest():
            self._ledger.cancel(order, reasons.BY_TIF)
        elif target.is_idle():
            self._idle(order)
        else:
            self._rest(order, target, new, told)

    def move(self, order: Order) -> None:
        """Reprice a resting order, which has been withdrawn. With its new time it is the taker."""
        target = target_of(order, self._market)
        if target.invalid is not None:
            self._ledger.cancel(order, target.invalid)
            return
        if target.is_idle():
            self._idle(order)
            return
        told = order.working_price
        matches = self._planner.plan(order, target.working, target.cap)
        if matches:
            order.working_price, order.nbbo_role = abs(target.working), NbboRole.NONE
            self._tell_price(order, True, order.working_price != told)
            told = order.working_price
            self.execute(order, matches)
        if order.local():
            self._rest(order, target, False, told or _WAS_IDLE, len(matches) > 0)

    def fall_back(self, order: Order, reach: int, working_price: int) -> None:
        """Make a resting order less aggressive. Only a short sale's reprice costs it its time."""
        self._ledger.withdraw(order)
        if order.displayed and self._market.status.restricts(order):  # SR-PEARL-2021-35
            order.timestamp = order.displayed_timestamp = self._bus.next_timestamp()
        if order.displayed and order.displayed_price != working_price:
            order.displayed_price, order.nbbo_standing = working_price, NbboStanding.NONE
        order.allowed_price, order.working_price, order.nbbo_role = (
            reach,
            working_price,
            NbboRole.NONE,
        )
        self._ledger.place(order)
        self._tell_price(order, True, True)

    def retreat(self, order: Order) -> None:
        """An odd lot goes to the locking price, or a restricted short to a tick above the bid."""
        if order.sliding == Sliding.NONE:
            self._ledger.cancel(order, reasons.BY_SLIDING)
            return
        self._ledger.withdraw(order)
        order.displayed_locking = not self._market.status.restricts(order)
        price = abs(self._market.away.locking_rank_for(order))
        if not order.displayed_locking:
            price = -step_back(-self._market.nbbo.best(False))
        if order.sliding != Sliding.MULTIPLE:
            order.effective_limit = price
        self.fall_back(order, price, price)

    def stay_held(self, order: Order, reach: int) -> None:
        """The market outside has moved, but what holds the order here is the nearer bound."""
        self._ledger.refile(order, reach)
        self._bus.emit(Shifted(order))

    def keep(self, order: Order) -> None:
        """Fit a resting order to a modify that keeps its priority."""
        side = self._book.side(order.sell)
        side.trim(order)
        most = order.rare.max_floor + order.rare.display_range
        if 0 < most < order.displayed_size:
            side.show(order, order.rare.max_floor, order.displayed_timestamp)
        if order.working_price:
            if self._market.status.is_trading():
                self._ledger.refile(order)  # its marking may have changed
            order.nbbo_role = NbboRole.NONE
            self._tell_price(order, False, False)

    def _idle(self, order: Order) -> None:
        order.leave_book()
        order.timestamp = order.displayed_timestamp = (
            self._bus.next_timestamp()
        )  # idle pegs return in this order
        self._ledger.place(order)
        self._bus.emit(Shifted(order))

    def _rest(self, order: Order, target: Target, new: bool, told: int, took: bool = False) -> None:
        contra_shown = self._book.side(not order.sell).depth.best()
        locks_here = contra_shown != 0 and target.working >= order.rank(contra_shown)
        if locks_here:
            contra_shown = self._retreat_unfirm(not order.sell, -target.working)
            locks_here = contra_shown != 0 and target.working >= order.rank(contra_shown)
        reason = reasons.BY_POST_ONLY if order.post_only and locks_here else target.unrestable
        if order.displayed:
            if order.displayed_price != abs(target.shown):
                order.displayed_locking = target.shown >= self._market.away.locking_rank(order.sell)
            order.displayed_price = abs(target.shown)
            order.displayed_size = order.displayed_size if order.rare.max_floor else order.local()
            order.displayed_size = order.displayed_size or min(order.rare.max_floor, order.local())
        standing = self._market.nbbo.standing_of(order, order.displayed_size)
        role = NBBO_ROLES[standing]
        if reason is None and new:
            reason = unmet_setter(order, role)
        if reason is not None:
            self._ledger.cancel(order, reason)
            return
        order.nbbo_role, order.nbbo_standing = role, standing
        order.effective_limit = target.ceiling or order.effective_limit
        order.allowed_price = abs(target.working)
        # Only a min qty order gets here across a displayed one. It works at the locking price.
        order.working_price = contra_shown if locks_here else order.allowed_price
        order.timestamp = order.displayed_timestamp = self._bus.next_timestamp()
        if order.rare.max_floor and (new or order.secondary_id == 0):
            order.secondary_id = self._bus.next_order_id()
        self._ledger.place(order)
        if not took or order.working_price != told or role != NbboRole.NONE:
            self._tell_price(order, told != 0, told != 0 and order.working_price != told)
        self._hold_back_crossed(order)

    def _retreat_unfirm(self, sell: bool, locking: int) -> int:
        """Clear the way of shown orders that may no longer trade there. Returns the best left."""
        side = self._book.side(sell)
        for order in side.orders_above(locking - 1):
            if order.displayed_entry is not None and not self._planner.is_firm(
                order.displayed_entry
            ):
                self.retreat(order)
        return side.depth.best()

    def _hold_back_crossed(self, order: Order) -> None:
        """Non-displayed orders that this one crosses, but did not take, go to the locking price."""
        price = (
            order.working_price
            if order.post_only and not order.rare.min_qty
            else order.displayed_price
        )
        contra = self._book.side(not order.sell)
        if price and contra.best_rank() > -order.rank(price):
            for crossed in contra.orders_above(-order.rank(price)):
                if not crossed.displayed:  # Rule 612: only a midpoint ranks between ticks
                    self.fall_back(
                        crossed, crossed.allowed_price, abs(round_back(crossed.rank(price)))
                    )

    def _refill(self, order: Order) -> None:
        """A refill is a new display, and slides as one (our reading of Rules 610(d) and 201)."""
        market = self._market
        order.secondary_id = self._bus.next_order_id()
        size, timestamp = reserve.refill_size(order, self._seed), self._bus.next_timestamp()
        target = target_of(order, market, refill=True)
        if target.shown >= order.rank(order.displayed_price):
            order.nbbo_standing = market.nbbo.standing_of(order, size)
            self._book.side(order.sell).show(order, size, timestamp)
        elif target.unrestable is not None:
            self._ledger.cancel(order, target.unrestable)
            return
        else:
            self._show_behind(order, target, size, timestamp)
        self._bus.emit(Replenished(order))

    def _show_behind(self, order: Order, target: Target, size: int, timestamp: int) -> None:
        """The hidden part keeps its time unless its working price moves."""
        self._ledger.withdraw(order)
        moved = target.working < order.rank(order.working_price)
        if moved:
            order.allowed_price = order.working_price = abs(target.working)
            order.timestamp = timestamp
        order.effective_limit = target.ceiling or order.effective_limit
        order.displayed_price, order.displayed_locking = abs(target.shown), False
        order.displayed_size, order.displayed_timestamp = size, timestamp
        order.nbbo_standing = self._market.nbbo.standing_of(order, size)
        order.nbbo_role = NBBO_ROLES[order.nbbo_standing]
        self._ledger.place(order)
        self._tell_price(order, True, moved)

    def _tell_price(self, order: Order, repriced: bool, moved: bool) -> None:
        self._bus.emit(Priced(order, repriced, moved))
        order.owes_price = False


def unmet_setter(order: Order, role: str) -> Reason | None:
    if role == NbboRole.SETTER_WITH_SIZE:
        return None
    if order.must_set_nbbo_with_size:
        return reasons.BY_NOT_SIZE_SETTER
    return reasons.BY_NOT_SETTER if order.must_set_nbbo and role != NbboRole.SETTER else None
