"""These protections limit a price: limit order price protection, and the impact and trading collars."""

from typing import Final

from pearlgate.engine.market.market import Market
from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import DOLLAR, PENNY, UNBOUNDED, format_price
from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.model.values import OrderType
from pearlgate.engine.risk.limits import PRICE_RANGES, Limits

_COLLAR_MULTIPLIER: Final = 2


def check_price(
    order: Order, price: int, limits: Limits, market: Market, now: int
) -> Refusal | None:
    """Check a limit order as it becomes eligible to trade. Pegs are exempt (our reading)."""
    if order.order_type != OrderType.LIMIT:
        return None
    return _check_protection(order, price, limits, market) or (
        _check_impact(order, price, limits, market, now) if limits.impact_collars else None
    )


def trading_collar(order: Order, market: Market, least: int) -> int:
    """Return the furthest rank at which an arrival may trade or route (Risk guide 5).

    The percentages are the Numerical Guidelines for Clearly Erroneous Executions. The order's
    Custom Dollar Value overrides them. The Trading Collar Reference Price is the last sale, or else
    the prior day's Official Closing Price.
    """
    reference = market.last_sale.price or market.prior_close
    if reference == 0:
        return UNBOUNDED
    if order.rare.collar > 0:
        return order.rank(reference) + order.rare.collar
    percent = 10 if reference <= 25 * DOLLAR else 5 if reference <= 50 * DOLLAR else 3
    hundredfold = max(reference * percent, least * 100)
    if not market.status.hours.is_regular():
        hundredfold *= _COLLAR_MULTIPLIER
    return order.rank(reference) + hundredfold // 100


def _check_protection(order: Order, price: int, limits: Limits, market: Market) -> Refusal | None:
    """Apply Limit Order Price Protection (Risk guide 2), which rejects at its boundary."""
    best = market.nbbo.best(not order.sell)
    through = order.rank(price) - order.rank(best)
    if best == 0 or through <= 0:
        return None
    index = 0
    while price >= PRICE_RANGES[index].below:
        index += 1
    regular = market.status.hours.is_regular()
    for allowance in (limits.price_protection if regular else limits.extended_protection)[index]:
        scaled = max(best * allowance.percent, allowance.dollars * 100)
        scaled *= _halves(allowance.multiplier, market)
        if through * 200 >= scaled:
            side, allowed = "bid" if order.sell else "offer", format_price(scaled // 200)
            text = f"price {format_price(price)} is {allowed} or more through the best {side}"
            return Refusal(reasons.PRICE_PROTECTION, f"{text} of {format_price(best)}")
    return None


def _check_impact(
    order: Order, price: int, limits: Limits, market: Market, now: int
) -> Refusal | None:
    """Apply the Market Impact Collar (Risk guide 5)."""
    sales = market.sales
    sales.forget_before(now)
    # The mean is total / count. Everything here is multiplied by count, so nothing is rounded.
    total, count = sales.total, sales.count
    through = order.rank(price * count - total)
    if through <= 0:
        return None
    for collar in limits.impact_collars:
        if total > 3 * DOLLAR * count:
            allowance = collar.high
        else:
            allowance = collar.middle if total >= 75 * PENNY * count else collar.low
        scaled = max(total * allowance.percent, allowance.dollars * 100 * count)
        scaled *= _halves(collar.multiplier, market)
        if through * 200 > scaled:
            allowed, mean = format_price(scaled // 200 // count), format_price(total // count)
            text = (
                f"price {format_price(price)} is more than {allowed} through the five-minute mean"
            )
            return Refusal(reasons.IMPACT_COLLAR, f"{text} of {mean}")
    return None


def _halves(multiplier: int, market: Market) -> int:
    """Return the Extended Hours Multiplier in halves, which are its steps (Risk guide 2 and 5)."""
    return 2 if market.status.hours.is_regular() else 2 * multiplier // DOLLAR
