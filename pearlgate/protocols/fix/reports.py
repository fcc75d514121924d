"""Events to execution reports and cancel rejects, for an order entry or a drop copy session."""

from typing import Final, final

from pearlgate.engine.model import reasons
from pearlgate.engine.model.commands import Amendment, Modify
from pearlgate.engine.model.events import (
    Accepted,
    CancelAccepted,
    Cancelled,
    Event,
    Executed,
    Listener,
    Modified,
    OrderEvent,
    Priced,
    Rejected,
    Replenished,
)
from pearlgate.engine.model.order import Order, average_price
from pearlgate.engine.model.prices import format_price
from pearlgate.protocols.fix.message import Message
from pearlgate.protocols.fix.order_fields import write_standing, write_terms
from pearlgate.protocols.fix.session import FixSession
from pearlgate.protocols.fix.writer import Writer

# OrdStatus (39) and ExecType (150)
_NEW: Final = "0"
_PARTIAL: Final = "1"
_FILLED: Final = "2"
_CANCELLED: Final = "4"
_REPLACED: Final = "5"
_REJECTED: Final = "8"
_RESTATED: Final = "D"

# ExecRestatementReason (378)
_REPRICED: Final = "3"
_REDUCED: Final = "5"
_REPLENISHED: Final = "6"

_NO_ID: Final = "NONE"
_THIS_MIC: Final = "EPRL"
_REJECT_REASONS: Final = {reasons.SYMBOL: 1, reasons.DUPLICATE_ID: 6}


@final
class FixReports(Listener):
    def __init__(self, fix: FixSession) -> None:
        self._fix = fix
        self._drop = fix.session.protocol == "drop"

    def on(self, event: Event) -> None:
        if isinstance(event, Accepted):
            self._accepted(event)
        elif isinstance(event, Priced):
            if event.moved or event.order.working_price != event.order.price:
                self._restate(
                    event, _REPRICED, f"works at {format_price(event.order.working_price)}"
                )
        elif isinstance(event, Replenished):
            self._restate(event, _REPLENISHED, f"shows {event.order.shown_size}")
        elif isinstance(event, Executed):
            self._executed(event)
        elif isinstance(event, Cancelled):
            self._cancelled(event)
        elif isinstance(event, Modified):
            self._modified(event)
        elif isinstance(event, CancelAccepted):
            if event.session is not event.order.session:  # the owner hears of it as Cancelled
                self._confirm_cancel(event, event.order, event.request.client_id)
        elif isinstance(event, Rejected):
            if isinstance(event.request, Amendment):
                self._reject_amendment(event, event.request)
            else:
                self._reject_order(event)

    def _accepted(self, event: Accepted) -> None:
        out = self._report(event, event.order, _NEW, _NEW, event.order.client_id)
        write_standing(out, event.order)
        self._fix.send(out)

    def _restate(self, event: OrderEvent, reason: str, text: str) -> None:
        order = event.order
        out = self._report(event, order, _RESTATED, _status(order), order.client_id)
        out.choice(378, reason)
        write_standing(out, order, reason == _REPRICED)
        if out.stock or reason == _REDUCED:  # stock FIX has no tag for the news
            out.text(58, text)
        self._fix.send(out)

    def _executed(self, event: Executed) -> None:
        order = event.order
        status = _status(order)
        out = self._report(event, order, status, status, order.client_id)
        out.price(31, event.price)
        out.number(32, event.size)
        out.number(382, 1)
        out.text(375, _THIS_MIC)
        out.number(1003, event.trade_id)
        out.text(9730, event.liquidity)
        if event.secondary_id:
            out.number(198, event.secondary_id)
        self._fix.send(out)

    def _cancelled(self, event: Cancelled) -> None:
        order, request = event.order, event.request
        if request is not None and request.session is order.session:
            self._confirm_cancel(event, order, request.client_id)
            return
        text = f"{event.reason.code}: {event.reason.meaning}"
        if event.last_size:  # not in 31 and 32, where it would pass for a fill
            text += (
                f", in place of a trade of {event.last_size} at {format_price(event.last_price)}"
            )
        if order.leaves:
            self._restate(event, _REDUCED, text)
            return
        out = self._report(event, order, _CANCELLED, _CANCELLED, order.client_id)
        out.text(58, text)
        self._fix.send(out)

    def _confirm_cancel(self, event: Event, order: Order, client_id: str) -> None:
        out = self._report(event, order, _CANCELLED, _CANCELLED, client_id)
        out.text(41, order.client_id)
        self._fix.send(out)

    def _modified(self, event: Modified) -> None:
        order = event.order
        # FIX 4.2 ranks "partially filled" and "filled" above "replaced".
        status = _status(order) if order.executed else _REPLACED
        out = self._report(event, order, _REPLACED, status, order.client_id)
        out.text(41, event.request.original_id or "")
        write_standing(out, order)
        self._fix.send(out)

    def _report(self, event: Event, order: Order, kind: str, status: str, client_id: str) -> Writer:
        out = self._fix.begin("8")
        out.text(128, order.mpid)
        out.text(129, order.clearing_account)
        _write_outcome(out, event, kind, status, client_id)
        out.number(37, order.id)
        out.number(14, order.executed)
        out.number(151, 0 if status == _CANCELLED else order.leaves)
        if out.stock:
            out.price(6, average_price(order.executed_value, order.executed))
        write_terms(out, order)
        if self._drop:
            out.text(9687, order.session.name)
            out.text(9688, order.session.login)
        return out

    def _reject_order(self, event: Rejected) -> None:
        """Echoes the message itself, whose values an order may be unable to hold."""
        sent = Message(event.request.source).values
        out = self._fix.begin("8")
        out.text(128, event.request.mpid or "")
        out.text(129, sent.get(116, ""))
        _write_outcome(out, event, _REJECTED, _REJECTED, sent[11])
        out.text(37, _NO_ID)
        out.number(14, 0)
        out.number(151, 0)
        if out.stock:
            out.number(6, 0)
        for tag in (55, 54, 38, 40, 44, 1, 528):
            out.text(tag, sent.get(tag, ""))
        out.choice(59, sent.get(59, ""))
        out.number(103, _REJECT_REASONS.get(event.refusal.reason, 0))
        out.text(58, f"{event.refusal.reason.code}: {event.refusal.text}")
        self._fix.send(out)

    def _reject_amendment(self, event: Rejected, request: Amendment) -> None:
        order, reason, text = event.order, event.refusal.reason, event.refusal.text
        unknown = reason is reasons.NOT_FOUND or reason is reasons.ORDER_ID
        too_late = unknown and order is not None and order.leaves == 0
        if order is not None and too_late:
            text = f"too late: the order is {'cancelled' if order.cancel_code else 'filled'}"
        out = self._fix.begin("9")
        sent = Message(request.source).values
        out.text(128, sent.get(115, "" if order is None else order.mpid))
        out.text(129, sent.get(116, "" if order is None else order.clearing_account))
        out.text(11, request.client_id)
        out.text(41, request.original_id or (_NO_ID if order is None else order.client_id))
        out.text(37, _NO_ID if order is None else str(order.id))
        out.text(39, _REJECTED if order is None else _status(order))
        out.number(102, 0 if too_late else 1 if unknown else 2)
        out.number(434, 2 if isinstance(request, Modify) else 1)
        out.text(58, f"{reason.code}: {text}")
        self._fix.send(out)


def _status(order: Order) -> str:
    if order.leaves:
        return _PARTIAL if order.executed else _NEW
    return _CANCELLED if order.cancel_code else _FILLED


def _write_outcome(out: Writer, event: Event, kind: str, status: str, client_id: str) -> None:
    out.text(11, client_id)
    out.number(17, event.id)
    out.text(20, "0")
    out.text(150, kind)
    out.text(39, status)
    out.time(60, event.time)
