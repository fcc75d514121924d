"""A fill's liquidity code."""

from typing import Final

from pearlgate.engine.market.market import Market
from pearlgate.engine.model.order import Order

CROSSED: Final = "O"  # in the opening or re-opening cross
ROUTED: Final = "X"


def liquidity_code(added: bool, order: Order, displayed: bool, price: int, market: Market) -> str:
    """Added or removed in this session, then the tape or the midpoint."""
    hours = market.status.hours
    if hours.is_regular():
        role = "A" if added else "R"
    elif hours.is_late():
        role = "F" if added else "f"
    else:
        role = "E" if added else "e"
    if order.is_midpoint_peg() and price == market.pegs.midpoint():
        return role + "p"
    return role + (order.symbol.tape if displayed else order.symbol.tape.lower())
