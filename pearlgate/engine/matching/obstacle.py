"""What keeps an order from trading, so that a person can be told.

Only what a member could know is named: nothing here gives away a non-displayed order.
"""

from typing import Final, final

from pearlgate.engine.market.market import Market
from pearlgate.engine.market.pegs import IDLE
from pearlgate.engine.matching.pricing import limit_rank_of
from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.model.reasons import Reason
from pearlgate.engine.model.values import Routing, Tif


class Cause:
    """The journal stores these causes. The comments say what an obstacle's two prices then are."""

    AWAY: Final = "away"  # the away quote, and the price here that is beyond it, if any
    AWAY_ROUTABLE: Final = "away_routable"  # the same, for an order that could have routed
    AWAY_MARKET: Final = "away_market"  # the same, for a market order
    SLID: Final = "slid"  # the away quote, and the price displayed
    BAND: Final = "band"  # the band
    SHORT_SALE: Final = "short_sale"  # the national best bid
    COLLAR: Final = "collar"  # the collar, and its reference
    PRICE_CHECK: Final = "price_check"  # the far side of the NBBO
    POST_ONLY: Final = "post_only"  # the price displayed here
    NOT_SETTER: Final = "not_setter"  # its own side of the NBBO
    SIZE: Final = "size"  # the best price here
    PRICE: Final = "price"  # the best price here, if any, and the most that the order would pay
    LOCKED: Final = "locked"  # the price displayed here, which its own reaches
    NO_PEG: Final = "no_peg"
    HALTED: Final = "halted"
    QUEUED: Final = "queued"
    ROUTED: Final = "routed"
    AUCTION: Final = "auction"


@final
class Obstacle:
    def __init__(self, cause: str, sell: bool, venue: str = "", price: int = 0, other: int = 0):
        self.cause = cause
        self.sell = sell  # the order's side
        self.venue = venue
        self.price = price
        self.other = other


def of_open_order(order: Order, market: Market) -> Obstacle:
    state = order.routing_state
    if state is not None and state.routes:
        cause = Cause.AUCTION if state.has_auction() else Cause.ROUTED
        return Obstacle(cause, order.sell, state.routes[0].venue)
    if market.status.halts:
        return Obstacle(Cause.HALTED, order.sell)
    return Obstacle(Cause.QUEUED, order.sell) if order.queued else _in_market(order, market)


def of_pricing(order: Order, market: Market) -> Obstacle | None:
    """Say why an order that has just been priced is not where it asked to be."""
    obstacle = _by_rule(order, market, limit_rank_of(order, market, order.price))
    if obstacle is None and order.working_price != order.allowed_price:
        return Obstacle(Cause.SIZE if order.rare.min_qty else Cause.POST_ONLY, order.sell)
    return obstacle


def of_cancel(order: Order, market: Market, reason: Reason) -> Obstacle | None:
    """Explain a cancel, or return None if its reason says all that there is to say."""
    sell = order.sell
    if reason is reasons.BY_TIF or reason is reasons.BY_SLIDING or reason is reasons.BY_SHORT_ISO:
        return _in_market(order, market) if market.status.may_trade(order) else None
    if reason is reasons.BY_COLLAR:
        reference = market.last_sale.price or market.prior_close
        return Obstacle(Cause.COLLAR, sell, "", abs(order.collar_rank), reference)
    if reason is reasons.BY_POST_ONLY:
        return Obstacle(Cause.POST_ONLY, sell, "", market.book.side(not sell).depth.best())
    if reason is reasons.BY_NOT_SETTER or reason is reasons.BY_NOT_SIZE_SETTER:
        return Obstacle(Cause.NOT_SETTER, sell, "", market.nbbo.best(sell))
    if reason is reasons.BY_PRICE_PROTECTION:
        return Obstacle(Cause.PRICE_CHECK, sell, "", market.nbbo.best(not sell))
    return None


def _in_market(order: Order, market: Market) -> Obstacle:
    wanted = limit_rank_of(order, market, order.price)
    if wanted == IDLE:
        return Obstacle(Cause.NO_PEG, order.sell)
    here = market.book.side(not order.sell).depth.best()
    needs_size = order.tif == Tif.FOK or order.rare.min_qty > 0
    locking = UNBOUNDED if order.iso else market.away.locking_rank(order.sell)
    if needs_size and here and order.rank(here) <= min(wanted, locking):
        return Obstacle(Cause.SIZE, order.sell, "", here)
    price = order.working_price or (0 if wanted == UNBOUNDED else abs(wanted))
    if here and order.is_resting() and order.rank(here) <= order.rank(order.working_price):
        return Obstacle(Cause.LOCKED, order.sell, "", here)
    return _by_rule(order, market, wanted) or Obstacle(Cause.PRICE, order.sell, "", here, price)


def _by_rule(order: Order, market: Market, wanted: int) -> Obstacle | None:
    """Find the nearest of the three rules that can hold an order short of the rank that it wants."""
    sell, status, away = order.sell, market.status, market.away
    band, locking = status.band_rank(sell), away.locking_rank_for(order)
    bid = market.nbbo.best(False) if status.restricts(order) else 0
    if bid and -bid <= min(wanted, band):
        return Obstacle(Cause.SHORT_SALE, sell, "", bid)
    if band < min(wanted, locking):
        return Obstacle(Cause.BAND, sell, "", abs(band))
    if locking == UNBOUNDED or locking > wanted or (order.iso and order.owes_price):
        return None
    if order.displayed_entry is not None and order.rank(order.displayed_price) >= locking:
        return None  # it was there first, or is an ISO
    venue, here = away.venue_at(not sell, abs(locking)), market.book.side(not sell).depth.best()
    if order.displayed_entry is not None:
        return Obstacle(Cause.SLID, sell, venue, abs(locking), order.displayed_price)
    if order.routing != Routing.NEVER and order.tif != Tif.FOK:
        cause = Cause.AWAY_ROUTABLE
    else:
        cause = Cause.AWAY_MARKET if order.is_market() else Cause.AWAY
    beyond = here if here and locking < order.rank(here) <= wanted else 0
    return Obstacle(cause, sell, venue, abs(locking), beyond)
