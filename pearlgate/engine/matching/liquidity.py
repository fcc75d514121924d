"""A fill's liquidity code."""

from typing import Final

from pearlgate.engine.market.market import Market
from pearlgate.engine.model.order import BookEntry, Order

CROSSED: Final = "O"  # in the opening or re-opening cross
ROUTED: Final = "X"


def added_code(entry: BookEntry, price: int, market: Market) -> str:
    hours = market.status.hours
    role = "A" if hours.is_regular() else "F" if hours.is_late() else "E"
    return role + _kind(entry.order, entry.displayed, False, price, market)


def removed_code(taker: Order, maker: Order, price: int, market: Market) -> str:
    hours = market.status.hours
    role = "R" if hours.is_regular() else "f" if hours.is_late() else "e"
    return role + _kind(taker, taker.displayed, maker.retail, price, market)


def _kind(order: Order, displayed: bool, takes_retail: bool, price: int, market: Market) -> str:
    """The letters are those of Pearl's fee alerts. Which of two wins is our reading."""
    if order.retail:
        letter = "R"
    elif order.is_midpoint_peg() and price == market.pegs.midpoint():
        letter = "P"
    else:
        letter = "T" if takes_retail else order.symbol.tape
    return letter if displayed else letter.lower()
