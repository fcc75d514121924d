"""Which orders Self-Trade Protection (STP) keeps apart, and what each loses."""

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
    if level == StpLevel.NONE or not _is_protected(newer) or not _is_protected(older):
        return False
    if newer.rare.stp_group != older.rare.stp_group:
        return False
    if level == StpLevel.MPID:
        return newer.mpid == older.mpid
    if level == StpLevel.FIRM:
        return newer.session.firm == older.session.firm
    return newer.session.parent == older.session.parent


def _is_protected(order: Order) -> bool:
    """MEO 4.1.1: at the Parent Group level, none is applied to an order whose firm has no parent."""
    level = order.rare.stp_level
    return level != StpLevel.NONE and (level != StpLevel.PARENT or order.session.parent != "")


def losses(action: int, newer: int, older: int) -> tuple[int, int]:
    """Return the shares that each order loses under the newer one's action (Risk guide 5)."""
    if action == StpAction.DECREMENT:
        return min(newer, older), min(newer, older)
    return (0 if action == StpAction.OLDEST else newer), (
        0 if action == StpAction.NEWEST else older
    )
