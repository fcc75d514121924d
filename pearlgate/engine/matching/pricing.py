"""Where the market lets an order work and be displayed.

Each rule can only make the price less aggressive, and they apply in this order: the peg, the price
bands, the short sale test, and then the away quotes.
"""

from typing import final

from mypy_extensions import mypyc_attr

from pearlgate.engine.market.market import Market
from pearlgate.engine.market.pegs import IDLE
from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import MAX_PRICE, MIN_PRICE, UNBOUNDED, step_back
from pearlgate.engine.model.reasons import Reason
from pearlgate.engine.model.values import Routing, Sliding


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Pricing:
    """A pricing gives the ranks at which an order may now trade, work and be displayed."""

    def __init__(self, limit_rank: int) -> None:
        self.limit_rank = limit_rank  # the most that it would pay, were there no away quotes
        self.reach = limit_rank  # the same, before the short sale test is applied
        self.working = limit_rank
        self.displayed = limit_rank  # of no meaning for a non-displayed order
        self.effective_limit = 0  # a price, where a one-time reprice sets one
        self.invalid: Reason | None = None  # why it can neither trade nor rest
        self.unrestable: Reason | None = None  # why it may trade, but not rest

    def is_idle(self) -> bool:
        return self.limit_rank == IDLE

    def is_met_by(self, order: Order) -> bool:
        if self.invalid is not None or self.unrestable is not None:
            return False
        if self.is_idle():
            return order.allowed_price == 0
        return order.allowed_price == abs(self.working) and (
            not order.displayed or order.displayed_price == abs(self.displayed)
        )

    def lower_to(self, rank: int, order: Order, for_good: bool) -> None:
        """Re-price to a band or the Permitted Price, or cancel if the user has said not to
        (Rule 2622(h)(2)(A)(i)(e)2).
        """
        self.limit_rank = self.working = self.displayed = rank
        if for_good:
            self.effective_limit = abs(rank)
        if order.sliding == Sliding.NONE or abs(rank) > MAX_PRICE:
            self.unrestable = reasons.BY_SLIDING


def limit_rank_of(order: Order, market: Market, limit: int) -> int:
    """Return the rank that the order wants, by its own terms alone."""
    if order.is_market():
        return UNBOUNDED
    if order.is_pegged():
        return min(market.pegs.pegged_rank(order), order.rank(limit))
    return order.rank(limit)


def price_order(
    order: Order, market: Market, sweep: bool = False, new_display: bool = False
) -> Pricing:
    """Decide where an order may work and be displayed now.

    Limit-priced interest beyond a Price Band is re-priced to it, and Market Orders and IOC orders
    execute only at or within the bands (Rule 2622(h)(2)(A)(i)(e)2, Rule 2622(h)(2)(A)(i)(e)1).

    `sweep` is an ISO on arrival, whose sender has taken care of the away quotes. A
    `new_display`, such as a reserve's refill, has no claim to the price that the order displays now.
    """
    displayed = 0 if new_display else order.displayed_price
    pricing = Pricing(limit_rank_of(order, market, order.effective_limit))
    if order.is_pegged():
        if pricing.is_idle():
            return pricing
        if order.rank(market.pegs.pegged_rank(order)) <= 0 or abs(pricing.limit_rank) > MAX_PRICE:
            pricing.invalid = reasons.BY_PEG_PRICE
            return pricing
    band = market.status.band_rank(order.sell)
    if pricing.limit_rank > band:
        pricing.lower_to(band, order, not _follows_bands(order))
        pricing.reach = band
    if market.status.restricts(order):
        _test_short_sale(order, pricing, displayed, market.nbbo.short_sale_bid(), sweep)
    locking = market.away.locking_rank_for(order)
    if pricing.limit_rank < locking or sweep or locking == UNBOUNDED:
        return pricing
    pricing.working = locking
    if order.displayed and not order.is_market():
        _slide(order, pricing, displayed, locking)
    return pricing


def _follows_bands(order: Order) -> bool:
    """Say whether it returns toward its limit when a band moves out (Rule 2622(h)(2)(A)(i)(e)2)."""
    return order.sliding == Sliding.MULTIPLE or order.is_pegged()


def furthest_rank(order: Order, pricing: Pricing, market: Market, routes: bool = False) -> int:
    """Decide how far an arrival may trade here.

    An order that `routes` trades at or better than each away quote that is left for it, and then
    goes there (MEO 1.4). Rule 611 lets a limit order in a crossed market trade through the ABBO,
    but no routable order does, nor a Market Order (Rule 2614(a)(2)).

    A short sale stays above the national best bid, and so above the away bids. That bid falls as it
    trades, so `Planner` tests each trade (SR-PEARL-2022-06, note 29).
    """
    if pricing.reach == pricing.working or market.status.restricts(order):
        return pricing.reach
    if routes:
        return min(pricing.reach, market.away.unclaimed_rank(order.sell))
    may_pass = order.routing == Routing.NEVER and not order.is_market()
    return pricing.reach if may_pass and market.is_crossed_by(order.sell) else pricing.working


def _test_short_sale(order: Order, pricing: Pricing, displayed: int, bid: int, sweep: bool) -> None:
    """Rule 201: a short sale works and is displayed no lower than the Permitted Price, a tick above
    the national best bid.

    Sell Short Orders under the lower band take the higher of the two (Rule 2622(h)(2)(A)(i)(e)4).
    A Sell Short ISO is cancelled instead (MEO 4.2.4).
    """
    if bid == 0:
        return
    if sweep and order.price <= bid:
        pricing.invalid = reasons.BY_SHORT_ISO
    permitted = step_back(-bid)
    if order.is_midpoint_peg() and pricing.limit_rank < -bid:
        return
    if displayed and not order.displayed_locking and -displayed >= permitted:
        # It was above the bid when it was displayed, so it may stay there.
        pricing.limit_rank = pricing.working = pricing.displayed = min(
            pricing.limit_rank, -displayed
        )
    elif pricing.limit_rank > permitted:
        pricing.lower_to(permitted, order, order.displayed and order.sliding != Sliding.MULTIPLE)


def _slide(order: Order, pricing: Pricing, displayed_price: int, locking: int) -> None:
    """Display Price Sliding: an order that would lock or cross the ABBO works at the locking price,
    and is displayed a tick behind (Rule 610(d), and our reading of MEO 1.4).
    """
    displayed = order.rank(displayed_price)
    if displayed_price and locking <= displayed <= pricing.limit_rank:
        pricing.working = pricing.displayed = displayed  # the away quote came to it, so it stays
        return
    pricing.displayed = step_back(locking)
    if order.sliding != Sliding.MULTIPLE:
        pricing.effective_limit = abs(locking)
    # Crossing counts only as it first comes to rest: not at a band, a refill or a re-opening.
    crosses = pricing.limit_rank > locking and order.owes_price
    if (
        order.sliding == Sliding.NONE
        or (order.sliding == Sliding.CANCEL_IF_CROSSED and crosses)
        or not MIN_PRICE <= abs(pricing.displayed) <= MAX_PRICE
    ):
        pricing.unrestable = reasons.BY_SLIDING
