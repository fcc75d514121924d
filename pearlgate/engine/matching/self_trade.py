"""Self-trade protection: whom it keeps apart, and how many shares each order loses."""

from typing import Final

from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.values import StpAction, StpLevel

REASONS: Final = {
    StpAction.NEWEST: reasons.BY_STP_NEWEST,
    StpAction.OLDEST: reasons.BY_STP_OLDEST,
    StpAction.BOTH: reasons.BY_STP_BOTH,
    StpAction.DECREMENT: reasons.BY_STP_DECREMENT,
}


def is_self_trade(taker: Order, maker: Order) -> bool:
    level = taker.stp_level
    if level == StpLevel.NONE or level != maker.stp_level or taker.stp_group != maker.stp_group:
        return False
    if level == StpLevel.MPID:
        return taker.mpid == maker.mpid
    if level == StpLevel.FIRM:
        return taker.session.firm == maker.session.firm
    return taker.session.parent != "" and taker.session.parent == maker.session.parent


def losses(action: int, newer: int, older: int) -> tuple[int, int]:
    """The shares cancelled from each order's leaves, under the newer order's action."""
    if action == StpAction.DECREMENT:
        return min(newer, older), min(newer, older)
    return (0 if action == StpAction.OLDEST else newer), (
        0 if action == StpAction.NEWEST else older
    )
