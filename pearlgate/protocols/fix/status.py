"""OrdStatus (39) and ExecType (150)."""

from typing import Final

from pearlgate.engine.model.order import Order

NO_ID: Final = "NONE"

NEW: Final = "0"
PARTIAL: Final = "1"
FILLED: Final = "2"
CANCELLED: Final = "4"
REPLACED: Final = "5"
PENDING_CANCEL: Final = "6"
REJECTED: Final = "8"
RESTATED: Final = "D"
PENDING_REPLACE: Final = "E"


def status_of(order: Order) -> str:
    """OrdStatus, in its order of precedence (FIX 4.2, Execution Report)."""
    if order.cancel_code:
        return CANCELLED
    routing_state = order.routing_state
    if routing_state is not None:
        if routing_state.cancel_code and (order.leaves or routing_state.cancel_took):
            return PENDING_CANCEL
        if order.leaves and routing_state.pending_modify() is not None:
            return PENDING_REPLACE
    if order.leaves:
        return PARTIAL if order.executed else NEW
    return FILLED if order.size or order.executed else CANCELLED  # by a replace to no shares
