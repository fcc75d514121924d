"""Where the market lets an order work and show: pegs, bands, the short sale test and sliding."""

from typing import final

from mypy_extensions import mypyc_attr

from pearlgate.engine.market.market import Market
from pearlgate.engine.market.pegs import IDLE
from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import MAX_PRICE, MIN_PRICE, UNBOUNDED, step_back
from pearlgate.engine.model.reasons import Reason
from pearlgate.engine.model.values import Sliding


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Target:
    """In ranks, as of now. `cap` is the most that it would pay, were there no away quotes."""

    def __init__(self, cap: int) -> None:
        self.cap = cap
        self.working = cap
        self.shown = cap  # of no meaning for a non-displayed order
        self.ceiling = 0  # a price, where a one-time reprice sets one
        self.invalid: Reason | None = None  # why it can neither trade nor rest
        self.unrestable: Reason | None = None  # why it may trade, but not rest

    def is_idle(self) -> bool:
        return self.cap == IDLE

    def is_met_by(self, order: Order) -> bool:
        if self.invalid is not None or self.unrestable is not None:
            return False
        if self.is_idle():
            return order.allowed_price == 0
        return order.allowed_price == abs(self.working) and (
            not order.displayed or order.displayed_price == abs(self.shown)
        )

    def lower_to(self, rank: int, order: Order, for_good: bool) -> None:
        self.cap = self.working = self.shown = rank
        if for_good:
            self.ceiling = abs(rank)
        if order.sliding == Sliding.NONE or abs(rank) > MAX_PRICE:
            self.unrestable = reasons.BY_SLIDING


def cap_of(order: Order, market: Market, limit: int) -> int:
    """The rank that the order wants, by its own terms alone."""
    if order.is_market():
        return UNBOUNDED
    if order.is_pegged():
        return min(market.pegs.pegged_rank(order), order.rank(limit))
    return order.rank(limit)


def target_of(order: Order, market: Market, sweep: bool = False, refill: bool = False) -> Target:
    """`sweep` is an ISO on arrival, whose sender has taken care of the away quotes.

    `refill` is a reserve order's new display, which has no claim to the price of the last one.
    """
    shown = 0 if refill else order.displayed_price
    target = Target(cap_of(order, market, order.effective_limit))
    if order.is_pegged():
        if target.is_idle():
            return target
        if order.rank(market.pegs.pegged_rank(order)) <= 0 or abs(target.cap) > MAX_PRICE:
            target.invalid = reasons.BY_PEG_PRICE
            return target
    band = market.status.band_rank(order.sell)
    if target.cap > band:
        target.lower_to(band, order, not follows_bands(order))
    if market.status.restricts(order):
        _test_short_sale(order, target, shown, market.nbbo.best(False), sweep)
    locking = market.away.locking_rank_for(order)
    if target.cap < locking or sweep or locking == UNBOUNDED:
        return target
    target.working = locking
    if order.displayed and not order.is_market():
        _slide(order, target, shown, locking)
    return target


def follows_bands(order: Order) -> bool:
    """Whether it goes back toward its limit when a band moves out."""
    return order.sliding == Sliding.MULTIPLE or order.is_pegged()


def taking_bound(order: Order, target: Target, market: Market) -> int:
    """How far an arrival may trade. Only a limit order in a crossed market passes the ABBO."""
    passes = target.cap > target.working and not order.is_market()
    return target.cap if passes and market.is_crossed_by(order.sell) else target.working


def _test_short_sale(order: Order, target: Target, shown: int, bid: int, sweep: bool) -> None:
    """A short sale works and shows no lower than a tick above the national best bid."""
    if bid == 0:
        return
    if sweep and order.price <= bid:
        target.invalid = reasons.BY_SHORT_ISO
    permitted = step_back(-bid)
    if order.is_midpoint_peg() and target.cap < -bid:
        return
    if shown and not order.displayed_locking and -shown >= permitted:
        # It was above the bid when it was shown, so it may stay there.
        target.cap = target.working = target.shown = min(target.cap, -shown)
    elif target.cap > permitted:
        target.lower_to(permitted, order, order.displayed and order.sliding != Sliding.MULTIPLE)


def _slide(order: Order, target: Target, displayed_price: int, locking: int) -> None:
    """A displayed order that would lock or cross the ABBO."""
    shown = order.rank(displayed_price)
    if displayed_price and locking <= shown <= target.cap:
        target.working = target.shown = shown  # the away quote came to it, so it stays
        return
    target.shown = step_back(locking)
    if order.sliding != Sliding.MULTIPLE:
        target.ceiling = abs(locking)
    # Crossing counts at entry only: a band may move a resting order that the ABBO has crossed.
    crosses = target.cap > locking and order.displayed_price == 0
    if (
        order.sliding == Sliding.NONE
        or (order.sliding == Sliding.CANCEL_IF_CROSSED and crosses)
        or not MIN_PRICE <= abs(target.shown) <= MAX_PRICE
    ):
        target.unrestable = reasons.BY_SLIDING
