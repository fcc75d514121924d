"""A new order's terms are checked here: its symbol, each field, and then their combination."""

from typing import Final

from pearlgate.engine.acceptance.attributes import attributes_of
from pearlgate.engine.acceptance.combinations import RULES, first_refusal
from pearlgate.engine.acceptance.fields import check_fields
from pearlgate.engine.acceptance.identity import check_symbol
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal

_PERMITTED: Final[set[int]] = set()  # the combinations that have passed every rule before


def check_new_order(order: Order, now: int) -> Refusal | None:
    return (
        check_symbol(order.symbol)
        or check_fields(order, now)
        or check_combination(attributes_of(order, order.tif, order.rare.expiry))
    )


def check_combination(attributes: int) -> Refusal | None:
    if attributes in _PERMITTED:
        return None
    refusal = first_refusal(RULES, attributes)
    if refusal is None:
        _PERMITTED.add(attributes)
    return refusal
