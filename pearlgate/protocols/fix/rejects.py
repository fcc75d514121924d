"""Requests that the engine has refused, as execution reports and cancel rejects."""

from typing import Final

from pearlgate.engine.model import reasons
from pearlgate.engine.model.amendments import Amendment, Modify
from pearlgate.engine.model.events import Rejected
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.progress import average_price
from pearlgate.protocols.fix import values
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.order_fields import write_identity, write_terms
from pearlgate.protocols.fix.session import FixSession
from pearlgate.protocols.fix.status import FILLED, NO_ID, REJECTED, status_of, write_outcome
from pearlgate.protocols.fix.writer import Writer

_REJECT_REASONS: Final = {reasons.SYMBOL: 1, reasons.CLOSED: 2, reasons.DUPLICATE_ID: 6}
_ALREADY_PENDING: Final = {reasons.PENDING_CANCEL, reasons.PENDING_MODIFY}


def reject_order(fix: FixSession, event: Rejected) -> None:
    """A new order's reject (FIX 4.2, Execution Report)."""
    sent, reason, text = Message(event.request.source), event.refusal.reason, event.refusal.text
    _note(fix, event)
    out = fix.begin("8")
    if event.namesake is None:
        _write_refused(out, event, sent)
    else:
        _write_duplicate(out, event, event.namesake)
    if reason is reasons.TIF and sent.text(40) == values.MARKET and sent.text(59) != "3":
        text += "; send 59=3 (IOC)"
    out.number(103, _REJECT_REASONS.get(reason, 0))
    out.text(58, f"{reason.code}: {text}")
    fix.send(out)


def _note(fix: FixSession, event: Rejected) -> None:
    if fix.link is not None:
        fix.link.note_refusal(event)


def _write_refused(out: Writer, event: Rejected, sent: Message) -> None:
    """Echoes the message itself, whose values an order may be unable to hold."""
    out.text(128, event.request.mpid or "")
    out.text(129, sent.text(116))
    write_outcome(out, event, REJECTED, REJECTED, sent.text(11))
    out.text(37, NO_ID)
    out.number(14, 0)
    out.number(151, 0)
    if out.stock:
        out.number(6, 0)
    for tag in (55, 54, 38, 40, 44, 1, 528):
        out.text(tag, sent.text(tag))
    out.choice(59, sent.text(59))


def _write_duplicate(out: Writer, event: Rejected, order: Order) -> None:
    """For a duplicate ClOrdID, describe the open order, which 39=8 would make look dead."""
    out.text(128, order.mpid)
    out.text(129, order.rare.clearing_account)
    write_outcome(out, event, REJECTED, status_of(order), event.request.client_id)
    out.number(14, order.executed)
    out.number(151, order.leaves)
    if out.stock:
        out.price(6, average_price(order.executed_value, order.executed))
    write_identity(out, order)
    write_terms(out, order)


def reject_amendment(fix: FixSession, event: Rejected, request: Amendment) -> None:
    """A cancel's or a replace's reject (FIX 4.2, Order Cancel Reject)."""
    order, reason, text = event.order, event.refusal.reason, event.refusal.text
    unknown = reason is reasons.NOT_FOUND or reason is reasons.ORDER_ID
    too_late = unknown and order is not None and order.leaves == 0
    if order is not None and too_late:
        text = f"too late: the order is {'filled' if status_of(order) == FILLED else 'cancelled'}"
    _note(fix, event)
    out = fix.begin("9")
    sent = Message(request.source)
    out.text(128, sent.text(115, "" if order is None else order.mpid))
    out.text(129, sent.text(116, "" if order is None else order.rare.clearing_account))
    out.text(11, request.client_id)
    out.text(41, request.original_id or (NO_ID if order is None else order.client_id))
    out.text(37, NO_ID if order is None else str(order.id))
    out.text(39, REJECTED if order is None else status_of(order))
    out.number(102, 0 if too_late else 1 if unknown else 3 if reason in _ALREADY_PENDING else 2)
    out.number(434, 2 if isinstance(request, Modify) else 1)
    out.text(58, f"{reason.code}: {text}")
    fix.send(out)


def refuse_pending(fix: FixSession, order: Order, client_id: str, modify: bool, why: str) -> Writer:
    """A cancel or replace that was pending at another venue has come to nothing."""
    out = fix.begin("9")
    out.text(128, order.mpid)
    out.text(129, order.rare.clearing_account)
    out.text(11, client_id)
    out.text(41, order.client_id)
    out.number(37, order.id)
    out.text(39, status_of(order))
    out.number(102, 2 if order.leaves else 0)
    out.number(434, 2 if modify else 1)
    out.text(58, f"X: {why if order.leaves else 'too late: the order is filled'}")
    return out
