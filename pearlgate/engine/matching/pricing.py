"""Where the market lets an order work and show: pegging, price sliding and repricing."""

from typing import final

from pearlgate.engine.market.market import Market
from pearlgate.engine.market.pegs import IDLE
from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import MAX_PRICE, MIN_PRICE, UNBOUNDED, step_back
from pearlgate.engine.model.reasons import Reason
from pearlgate.engine.model.values import Sliding


@final
class Target:
    """In ranks, as of now. `cap` is the most that the order itself would pay."""

    def __init__(self, cap: int) -> None:
        self.cap = cap
        self.working = cap
        self.shown = cap  # of no meaning for a non-displayed order
        self.ceiling = 0  # a price, where a one-time slide sets one
        self.invalid: Reason | None = None  # why it can neither trade nor rest
        self.unrestable: Reason | None = None  # why it may trade, but not rest

    def is_idle(self) -> bool:
        return self.cap == IDLE

    def is_met_by(self, order: Order) -> bool:
        if self.invalid is not None or self.unrestable is not None:
            return False
        if self.is_idle():
            return order.reach == 0
        return order.reach == abs(self.working) and (
            not order.displayed or order.shown_price == abs(self.shown)
        )


def target_of(order: Order, market: Market, sweep: bool = False) -> Target:
    """`sweep` is an ISO on arrival, whose sender has taken care of the away quotes."""
    target = _own_target(order, market)
    locking = market.away.locking_rank(order.sell)
    if target.cap < locking or sweep or target.invalid is not None:
        return target
    target.working = locking
    if order.displayed and not order.is_market():
        _slide(order, target, locking)
    return target


def taking_bound(order: Order, target: Target, market: Market) -> int:
    """How far an arrival may trade. Only a limit order in a crossed market passes the ABBO."""
    passes = target.cap > target.working and not order.is_market()
    return target.cap if passes and market.is_crossed_by(order.sell) else target.working


def _own_target(order: Order, market: Market) -> Target:
    if order.is_market():
        return Target(UNBOUNDED)
    limit = order.rank(order.ceiling)
    if not order.is_pegged():
        return Target(limit)
    pegged = market.pegs.pegged_rank(order)
    target = Target(min(pegged, limit))
    if pegged != IDLE and (order.rank(pegged) <= 0 or abs(target.cap) > MAX_PRICE):
        target.invalid = reasons.BY_PEG_PRICE
    return target


def _slide(order: Order, target: Target, locking: int) -> None:
    """A displayed order that would lock or cross the ABBO."""
    shown = order.rank(order.shown_price)
    if order.shown_price and locking <= shown <= target.cap:
        target.working = target.shown = shown  # the away quote came to it, so it stays
        return
    target.shown = step_back(locking)
    if order.sliding != Sliding.MULTIPLE:
        target.ceiling = abs(locking)
    if (
        order.sliding == Sliding.NONE
        or (order.sliding == Sliding.CANCEL_IF_CROSSED and target.cap > locking)
        or not MIN_PRICE <= abs(target.shown) <= MAX_PRICE
    ):
        target.unrestable = reasons.BY_SLIDING
