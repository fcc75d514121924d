"""The terms of a new order."""

from pearlgate.engine.acceptance.attributes import attributes_of
from pearlgate.engine.acceptance.availability import UNAVAILABLE
from pearlgate.engine.acceptance.combinations import RULES, first_refusal
from pearlgate.engine.acceptance.fields import check_fields
from pearlgate.engine.acceptance.identity import check_symbol
from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal


def check_new_order(order: Order, now: int) -> Refusal | None:
    return (
        check_symbol(order.symbol)
        or check_fields(order, now)
        or check_combination(attributes_of(order, order.tif, order.expiry))
        or _check_ipo(order)
    )


def check_combination(attributes: int) -> Refusal | None:
    return first_refusal(RULES, attributes) or first_refusal(UNAVAILABLE, attributes)


def _check_ipo(order: Order) -> Refusal | None:
    if not order.symbol.ipo:
        return None
    return Refusal(reasons.IPO, f"the primary market has not opened {order.symbol.ticker}'s IPO")
