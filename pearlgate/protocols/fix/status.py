"""OrdStatus (39) and ExecType (150), and the tags that every execution report has."""

from typing import Final

from pearlgate.engine.model.events import Event
from pearlgate.engine.model.order import Order
from pearlgate.protocols.fix.writer import Writer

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


def write_outcome(
    out: Writer, event: Event, kind: str, status: str, client_id: str, trans: str = "0"
) -> None:
    out.text(11, client_id)
    out.number(17, event.id)
    out.text(20, trans)
    out.text(150, kind)
    out.text(39, status)
    out.time(60, event.time)
