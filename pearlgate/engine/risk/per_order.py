"""The Per Order Risk Metrics (Risk guide 2), other than those on price."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from pearlgate.engine.market.hours import Hours, Step
from pearlgate.engine.market.market import Market
from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import DOLLAR, format_price
from pearlgate.engine.model.reasons import Refusal, quoted
from pearlgate.engine.model.values import Capacity, Marking, Tif
from pearlgate.engine.risk.limits import Limits

_SECOND: Final = 10**9
_EARLY_START: Final = 4 * 3600  # seconds after midnight


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class RequestedTerms:
    """The terms that a modify can change, as they would be if a request were granted."""

    def __init__(
        self, size: int, price: int, marking: int, locate: str, tif: str, new: bool
    ) -> None:
        self.size = size
        self.price = price
        self.marking = marking
        self.locate = locate
        self.tif = tif
        self.new = new


def check_order(
    order: Order, terms: RequestedTerms, limits: Limits, market: Market, now: int
) -> Refusal | None:
    return (
        _check_session(terms, limits, market.status.hours, now)
        or _check_symbol(order, limits)
        or _check_kind(order, terms.new, limits, market)
        or (_check_short(order, terms, limits) if terms.marking >= Marking.SHORT else None)
        or _check_size(order, terms.size, limits, market.volume.adv)
        or _check_notional(order, terms, limits, market)
    )


def is_early_restricted(tif: str, limits: Limits, hours: Hours, now: int) -> bool:
    """The Early Trading Session Restriction holds until its end time (Risk guide 2)."""
    if hours.step != Step.EARLY or tif == Tif.RHO:
        return False
    return now < hours.day.times[Step.EARLY] + (limits.early_until - _EARLY_START) * _SECOND


def is_late_restricted(limits: Limits, hours: Hours, now: int) -> bool:
    """The Late Trading Session Restriction holds from its start offset (Risk guide 2)."""
    return limits.late_from >= 0 and hours.is_late() and now >= late_start(limits.late_from, hours)


def late_start(offset: int, hours: Hours) -> int:
    return hours.day.times[Step.LATE] + offset * _SECOND if hours.day.times else 0


def _check_session(terms: RequestedTerms, limits: Limits, hours: Hours, now: int) -> Refusal | None:
    if is_early_restricted(terms.tif, limits, hours, now):
        reason = reasons.EARLY_RESTRICTION if terms.new else reasons.EARLY_RESTRICTION_MODIFY
        return Refusal(reason, "only RHO orders are allowed in the early session")
    if is_late_restricted(limits, hours, now):
        reason = reasons.LATE_RESTRICTION if terms.new else reasons.OTHER
        return Refusal(reason, "orders are not allowed in the late session")
    return None


def _check_symbol(order: Order, limits: Limits) -> Refusal | None:
    """Apply Allow Test Securities, and the Restricted Security List Check (Risk guide 2)."""
    symbol = order.symbol
    if symbol.test and not limits.test_symbols:
        return Refusal(reasons.TEST_SYMBOL, f"{symbol.ticker} is a test symbol, and not allowed")
    if len(limits.restricted) > 0 and symbol.ticker in limits.restricted:
        return Refusal(reasons.RESTRICTED, f"{symbol.ticker} is on the restricted list")
    return None


def _check_kind(order: Order, new: bool, limits: Limits, market: Market) -> Refusal | None:
    """Apply ISO Reject, Non-Agency Reject, Market Order Reject and Market Order Price Protection
    (Risk guide 2).

    They apply to a modify too (MEO 1.6), but a modified ISO is an ordinary order.
    """
    if new and order.iso and not limits.iso:
        return Refusal(reasons.ISO_NOT_ALLOWED, "ISOs are not allowed")
    if not limits.non_agency and not limits.override_capacity and order.capacity != Capacity.AGENCY:
        return Refusal(reasons.CAPACITY if new else reasons.OTHER, "only agency orders are allowed")
    if order.is_market():
        if not limits.market:
            return Refusal(reasons.MARKET_NOT_ALLOWED, "market orders are not allowed")
        if new and limits.market_protection and market.away.best(not order.sell) == 0:
            side = "bid" if order.sell else "offer"
            return Refusal(reasons.MARKET_PROTECTION, f"there is no away {side} for a market order")
    return None


def _check_short(order: Order, terms: RequestedTerms, limits: Limits) -> Refusal | None:
    """Apply Allow Short Sale Orders, Allow Short Sale Exempt Orders, the Regulation SHO Security List
    Check and Locate Account Validation (Risk guide 2).
    """
    if terms.marking == Marking.SHORT and not limits.short:
        reason = reasons.SHORT_NOT_ALLOWED if terms.new else reasons.SHORT_NOT_ALLOWED_MODIFY
        return Refusal(reason, "short sales are not allowed")
    if terms.marking == Marking.EXEMPT and not limits.short_exempt:
        return Refusal(reasons.EXEMPT_NOT_ALLOWED, "short exempt sales are not allowed")
    if order.symbol.ticker in limits.reg_sho:
        return Refusal(reasons.RESTRICTED, f"{order.symbol.ticker} is on the Regulation SHO list")
    for accounts in limits.locates:
        if terms.locate not in accounts:
            text = f"locate account {quoted(terms.locate)} is not on the list"
            return Refusal(reasons.LOCATE_ACCOUNT, text)
    return None


def _check_size(order: Order, size: int, limits: Limits, volume: int) -> Refusal | None:
    """Apply Maximum Order Size, and the Average Daily Volume (ADV) Check (Risk guide 2)."""
    most, symbol = limits.size, order.symbol
    if size > most.value:
        text = f"size {size} exceeds the {most.owner}'s maximum order size of {most.value}"
        return Refusal(reasons.MAX_SIZE, text)
    for adv in limits.adv:
        percent = adv.by_ticker.get(symbol.ticker, adv.percent) if adv.by_ticker else adv.percent
        if percent and volume > adv.minimum and size * 100 * DOLLAR > volume * percent:
            text = f"size {size} exceeds {format_price(percent)}% of the ADV of {volume}"
            return Refusal(reasons.ADV, text)
    return None


def _check_notional(
    order: Order, terms: RequestedTerms, limits: Limits, market: Market
) -> Refusal | None:
    """Apply Maximum Order Notional Value Protection (Risk guide 2)."""
    most = limits.market_notional if order.is_market() else limits.limit_notional
    if most.value == 0:
        return None
    notional = terms.size * (terms.price or market.far_price(order.sell))
    if notional <= most.value:
        return None
    amounts = (
        f"{format_price(notional)} exceeds the {most.owner}'s maximum of {format_price(most.value)}"
    )
    return Refusal(reasons.MAX_NOTIONAL, f"notional {amounts}")
