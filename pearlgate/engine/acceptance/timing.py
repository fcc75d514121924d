"""Whether the hour and the symbol's status admit an order."""

from typing import Final

from pearlgate.engine.market.hours import Hours, Step
from pearlgate.engine.market.status import Status
from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.model.values import Routing, Strategy, Tif
from pearlgate.engine.model.venues import AUCTION_VENUES, VENUES

_ONE_DAY: Final = 24 * 3600 * 10**9


def check_window(hours: Hours) -> Refusal | None:
    """Orders are taken only in the Live Order Window (MEO 1.1.1, 1.4)."""
    if hours.takes_orders():
        return None
    return Refusal(reasons.CLOSED, "orders are taken from 03:30 until the late session ends")


def check_timing(order: Order, status: Status, now: int) -> Refusal | None:
    """Check whether a new order can trade now, or wait until it can.

    IPO Day Order Handling is from Risk guide 2. During an Operational Halt only an order that will
    be routed is accepted, by Rule 2622(h)(3)(C)(ii). An IOC with PAC routing is rejected during a
    re-opening process, by Rule 2617(b)(5)(B)(2)(ii)(a). The rest is our reading.
    """
    if status.awaits_ipo:
        return Refusal(
            reasons.IPO, f"the primary market has not opened {order.symbol.ticker}'s IPO"
        )
    refusal = check_lifetime(order.tif, order.rare.expiry, status.hours, now)
    if refusal is not None:
        return refusal
    if status.has_operational_halt() and not _can_route_now(order, status):
        return _not_now("only an order that can route is accepted in an operational halt")
    if order.can_rest() or (order.is_market() and order.tif == Tif.RHO):
        return None
    if status.has_regulatory_halt():
        return _not_now(f"{order.symbol.ticker} is halted, and this order cannot wait")
    if order.strategy == Strategy.PAC and not status.opened:
        # SR-PEARL-2022-06: from 09:30 it is accepted, and then cancelled.
        if status.hours.is_regular() and not status.halts:
            return None
        return _not_now("an IOC or FOK with PAC routing is not accepted before 09:30 or in a halt")
    if not status.is_in_session(order, order.tif):
        return _not_now("its trading session is not under way, and this order cannot wait")
    return None


def check_modify_timing(tif: str, expiry: int, status: Status, now: int) -> Refusal | None:
    """Our reading: an Operational Halt refuses modifies as it does orders."""
    if status.has_operational_halt():
        return _not_now("an order cannot be modified in an operational halt")
    return check_lifetime(tif, expiry, status.hours, now)


def check_lifetime(tif: str, expiry: int, hours: Hours, now: int) -> Refusal | None:
    """RHO and DAY end with regular hours (MEO 1.1.1). The latest expiry is our reading."""
    if hours.is_late() and (tif == Tif.RHO or tif == Tif.DAY):
        return _not_now("RHO and day orders end with regular hours")
    if expiry == 0:
        return None
    times = hours.day.times
    if expiry // 1000 * 10**9 <= (times[Step.ENDED] if times else now + _ONE_DAY):
        return None
    end = "after the late session ends" if times else "more than 24 hours away"
    return Refusal(reasons.EXPIRY, f"the expiry time is {end}")


def check_pac(order: Order, takes_auction_orders: bool) -> Refusal | None:
    """Rule 2617(b)(5)(B) names the primary listing markets that the PAC routing option reaches."""
    primary = order.symbol.primary
    if primary not in AUCTION_VENUES:
        return Refusal(reasons.PRIMARY, f"PAC routing does not reach {VENUES[primary]}")
    if not takes_auction_orders:
        return Refusal(reasons.PAC_DISABLED, f"PAC routing to {VENUES[primary]} is switched off")
    return None


def _can_route_now(order: Order, status: Status) -> bool:
    if order.strategy == Strategy.PAC and (not status.opened or status.has_regulatory_halt()):
        return not status.hours.is_late()  # to an auction
    routable = order.routing != Routing.NEVER and not status.has_regulatory_halt()
    return routable and status.is_in_session(order, order.tif)


def _not_now(text: str) -> Refusal:
    return Refusal(reasons.STATUS, text)
