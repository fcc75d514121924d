"""Self-Trade Protection (STP): whom it keeps apart, and how many shares each order loses."""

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


def is_self_trade(newer: Order, older: Order) -> bool:
    """Self-Trade Protection Modifiers (Risk guide 5): both are marked, and share the
    Unique Identifier at the newer one's level.
    """
    level = newer.rare.stp_level
    if level == StpLevel.NONE or older.rare.stp_level == StpLevel.NONE:
        return False
    if newer.rare.stp_group != older.rare.stp_group:
        return False
    if level == StpLevel.MPID:
        return newer.mpid == older.mpid
    if newer.session.firm == older.session.firm:  # a firm with no parent is its own
        return True
    parent = newer.session.parent
    return level == StpLevel.PARENT and parent != "" and parent == older.session.parent


def losses(action: int, newer: int, older: int) -> tuple[int, int]:
    """The shares that each order loses: Cancel Newest, Cancel Oldest, Cancel Both, or
    Decrement and Cancel, as the newer one says (Risk guide 5).
    """
    if action == StpAction.DECREMENT:
        return min(newer, older), min(newer, older)
    return (0 if action == StpAction.OLDEST else newer), (
        0 if action == StpAction.NEWEST else older
    )
