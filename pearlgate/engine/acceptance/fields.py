"""A new order's fields are checked one by one (MEO 4.1.1), and then in combination."""

from typing import Final

from pearlgate.engine.acceptance import combinations
from pearlgate.engine.acceptance.combinations import attributes_of, check_combination
from pearlgate.engine.acceptance.identity import check_group, check_symbol, check_text
from pearlgate.engine.model import reasons
from pearlgate.engine.model.by_letter import ByLetter
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import MAX_PRICE, MIN_PRICE, SUB_PENNY, format_price, tick_at
from pearlgate.engine.model.reasons import Refusal, quoted
from pearlgate.engine.model.terms import NO_RARE_TERMS, RareTerms
from pearlgate.engine.model.values import (
    NO_GROUP,
    Attribution,
    Capacity,
    Marking,
    MinQtyType,
    Routing,
    StpAction,
    StpLevel,
    Strategy,
)

_CAPACITIES: Final = ByLetter({Capacity.AGENCY: 1, Capacity.PRINCIPAL: 1, Capacity.RISKLESS: 1})
_MAX_QUANTITY: Final = 2**32 - 1  # what MEO can carry


def check_new_order(order: Order, now: int) -> Refusal | None:
    return (
        check_symbol(order.symbol)
        or _check_choices(order)
        or check_order_price(order, order.price)
        or check_size(order.size)
        or check_marking(order.sell, order.marking, order.locate_required)
        or (None if order.rare is NO_RARE_TERMS else _check_rare_terms(order, now))
        or check_combination(attributes_of(order, order.tif, order.rare.expiry))
    )


def _check_rare_terms(order: Order, now: int) -> Refusal | None:
    return (
        _check_stp(order.rare)
        or _check_min_qty(order.rare)
        or check_max_floor(order.rare.max_floor, order.symbol.lot)
        or _check_display_range(order)
        or _check_peg_offset(order.rare.peg_offset)
        or _check_collar(order.rare.collar)
        or check_expiry(order.rare.expiry, now)
        or check_text(reasons.ACCOUNT, "account", order.rare.account, 16)
        or check_text(reasons.CLEARING_ACCOUNT, "clearing account", order.rare.clearing_account, 4)
        or check_locate_account(order.rare.locate_account)
        or check_group(reasons.PURGE_GROUP, "purge group", order.rare.purge_group)
    )


def check_price(price: int) -> Refusal | None:
    """Apply the minimum and maximum order price, and the Price Tick Size Check (Risk guide 2)."""
    if price < MIN_PRICE:
        problem = f"is below the minimum of {format_price(MIN_PRICE)}"
    elif price > MAX_PRICE:
        problem = f"is above the maximum of {format_price(MAX_PRICE)}"
    elif price % tick_at(price):
        problem = f"is not a multiple of the tick size, {format_price(tick_at(price))}"
    else:
        return None
    return Refusal(reasons.PRICE, f"price {format_price(price)} {problem}")


def check_size(size: int) -> Refusal | None:
    """Apply the Minimum Order Size Check (Risk guide 2)."""
    return Refusal(reasons.SIZE, f"size {size} is less than one share") if size < 1 else None


def check_marking(sell: bool, marking: int, locate_required: bool) -> Refusal | None:
    """Check the Short Sale Indicator. Locate Required is always rejected (MEO 4.1.1)."""
    if sell and marking == Marking.BUY:
        return Refusal(reasons.MARKING, "a sell must be marked long, short or short exempt")
    if not sell and marking != Marking.BUY:
        return Refusal(reasons.MARKING, "a buy takes no short sale marking")
    if locate_required:
        return Refusal(reasons.LOCATE_REQUIRED, "the exchange does not locate shares to borrow")
    return None


def is_min_qty(min_qty: int) -> bool:
    return 1 < min_qty <= _MAX_QUANTITY


def check_max_floor(max_floor: int, lot: int) -> Refusal | None:
    """MEO 4.1.1: a Reserve order's MaxFloor Qty is in round lots."""
    if not 0 <= max_floor <= _MAX_QUANTITY or max_floor % lot:
        return Refusal(reasons.MAX_FLOOR, f"max floor {max_floor} is not in round lots of {lot}")
    return None


def check_expiry(expiry: int, now: int) -> Refusal | None:
    """MEO 4.1.1: the Order Expiry Time must be later than the current time."""
    if expiry and expiry * 1_000_000 <= now:
        return Refusal(reasons.EXPIRY, "the expiry time is not in the future")
    return None


def whole_seconds(expiry: int) -> int:
    """MEO 4.1.1: the Order Expiry Time is rounded down to the nearest second."""
    return expiry - expiry % 1000


def check_locate_account(account: str) -> Refusal | None:
    return check_text(reasons.LOCATE_ACCOUNT, "locate account", account, 4)


def _check_choices(order: Order) -> Refusal | None:
    if combinations.TYPE_BITS.get(order.order_type) is None:
        return Refusal(reasons.ORDER_TYPE, f"order type {quoted(order.order_type)} is not known")
    if combinations.TIF_BITS.get(order.tif) is None:
        return Refusal(reasons.TIF, f"time in force {quoted(order.tif)} is not known")
    if combinations.SLIDING_BITS.get(order.sliding) is None:
        return Refusal(reasons.SLIDING, f"price sliding {quoted(order.sliding)} is not known")
    if _CAPACITIES.get(order.capacity) is None:
        return Refusal(reasons.CAPACITY, f"capacity {quoted(order.capacity)} is not A, P or R")
    if order.routing > Routing.NEVER:
        return Refusal(reasons.ROUTING, f"routing instruction {order.routing} is not known")
    if order.strategy > Strategy.PAC:
        return Refusal(reasons.STRATEGY, f"routing strategy {order.strategy} is not known")
    if order.rare.attribution > Attribution.RTAL:
        return Refusal(reasons.ATTRIBUTION, f"attribution {order.rare.attribution} is not known")
    return None


def check_order_price(order: Order, price: int) -> Refusal | None:
    if not order.is_market():
        return check_price(price)
    return Refusal(reasons.PRICE, "a market order takes no price") if price else None


def _check_stp(rare: RareTerms) -> Refusal | None:
    """Check the Self-Trade Protection Level, Instruction and Group (MEO 4.1.1)."""
    if rare.stp_level > StpLevel.PARENT:
        return Refusal(reasons.STP_LEVEL, "the STP level must be firm, MPID or parent group")
    if rare.stp_level == StpLevel.NONE:
        if rare.stp_action != StpAction.NONE:
            return Refusal(reasons.STP_ACTION, "an STP action needs an STP level")
        if rare.stp_group != NO_GROUP:
            return Refusal(reasons.STP_GROUP, "an STP group needs an STP level")
        return None
    if not StpAction.NEWEST <= rare.stp_action <= StpAction.DECREMENT:
        return Refusal(
            reasons.STP_ACTION, "the STP action must be cancel newest, oldest, both or decrement"
        )
    return check_group(reasons.STP_GROUP, "STP group", rare.stp_group)


def _check_min_qty(rare: RareTerms) -> Refusal | None:
    """MEO 4.1.1: MinQty is above 1, and has a MinQty Exec Type."""
    if rare.min_qty == 0:
        if rare.min_qty_type != MinQtyType.NONE:
            return Refusal(reasons.MIN_QTY, "a min qty type needs a min qty")
    elif not is_min_qty(rare.min_qty):
        return Refusal(reasons.MIN_QTY, f"min qty {rare.min_qty} is out of range; it starts at 2")
    elif not MinQtyType.SINGLE <= rare.min_qty_type <= MinQtyType.MULTIPLE:
        return Refusal(reasons.MIN_QTY, "min qty needs a type: single or multiple contra")
    return None


def _check_display_range(order: Order) -> Refusal | None:
    """MEO 4.1.1: the Display Range Qty is in round lots, and below the MaxFloor Qty."""
    spread = order.rare.display_range
    if spread == 0:
        return None
    if order.rare.max_floor == 0:
        problem = "needs a max floor"
    elif spread < 0 or spread % order.symbol.lot:
        problem = f"is not in round lots of {order.symbol.lot}"
    elif spread >= order.rare.max_floor:
        problem = f"is not below the max floor of {order.rare.max_floor}"
    else:
        return None
    return Refusal(reasons.DISPLAY_RANGE, f"display range {spread} {problem}")


def _check_peg_offset(offset: int) -> Refusal | None:
    """MEO 4.1.1: a Peg Offset has up to four decimals."""
    distance = abs(offset)
    if distance == 0:
        return None
    if distance % SUB_PENNY:
        problem = "has more than four decimals"
    elif distance > MAX_PRICE:
        problem = "is beyond the maximum price"
    else:
        return None
    return Refusal(reasons.PEG_OFFSET, f"peg offset {format_price(offset)} {problem}")


def check_offset_tick(offset: int, price_level: int) -> Refusal | None:
    """A peg's offset is at least one tick of the security (Pearl's alert of 8 November 2022)."""
    tick = tick_at(price_level)
    if abs(offset) >= tick:
        return None
    problem = f"is less than one tick, {format_price(tick)} at {format_price(price_level)}"
    return Refusal(reasons.PEG_OFFSET, f"peg offset {format_price(offset)} {problem}")


def _check_collar(collar: int) -> Refusal | None:
    """Check the Trading Collar Dollar Value (MEO 4.1.1). Its bounds are our reading."""
    if collar <= 0 or (collar <= MAX_PRICE and collar % SUB_PENNY == 0):
        return None  # zero or less asks for the default
    return Refusal(
        reasons.COLLAR,
        f"collar value {format_price(collar)} is above the maximum price or finer than 0.0001",
    )
