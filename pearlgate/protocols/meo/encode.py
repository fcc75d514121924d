"""MEO 2.7 responses and notifications, with their fields in the order of their definitions."""

from typing import Final

from pearlgate.engine.model.amendments import Cancel, Modify
from pearlgate.engine.model.commands import Request
from pearlgate.engine.model.events import (
    Adjusted,
    Cancelled,
    CancelRefused,
    Executed,
    Modified,
    OrderEvent,
    Priced,
)
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import NOT_CANCELLED
from pearlgate.engine.model.reference import Symbol
from pearlgate.engine.model.requests import MassCancel, SidePurge
from pearlgate.protocols.esesm.packer import Packer, Shape
from pearlgate.protocols.meo import messages

OK: Final = " "
VERSION: Final = "MEO2.7"

_NR: Final = Shape(messages.NEW_ORDER_RESPONSE)
_MR: Final = Shape(messages.MODIFY_RESPONSE)
_CR: Final = Shape(messages.CANCEL_RESPONSE)
_CQ: Final = Shape(messages.CANCEL_BY_ID_RESPONSE)
_XR: Final = Shape(messages.MASS_CANCEL_RESPONSE)
_SR: Final = Shape(messages.SIDE_PURGE_RESPONSE)
_SN: Final = Shape(messages.SYSTEM_STATE)
_SU: Final = Shape(messages.SYMBOL_UPDATE)
_O1: Final = Shape(messages.ACCEPTED)
_MN: Final = Shape(messages.MODIFIED)
_XN: Final = Shape(messages.CANCELLED)
_P1: Final = Shape(messages.PRICED)
_RA: Final = Shape(messages.REPLENISHED)
_E1: Final = Shape(messages.EXECUTED)

_BLANK: Final = " "
_PENDING: Final = "P"
_REFUSED: Final = "X"


def new_order_response(time: int, order: Order, status: str) -> bytes:
    """New Order Response (MEO 4.1.2)."""
    out = _about(_NR, "NR", time, order).number(order.symbol.id).number(order.id)
    return out.number(order.price).number(order.size).text(status).finish()


def modify_response(time: int, request: Modify, order_id: int, leaves: int, status: str) -> bytes:
    """Modify Order Response (MEO 4.1.4)."""
    out = _answer(_MR, "MR", time, request).text(request.original_id or "")
    out.number(request.symbol.id).number(order_id).number(leaves).number(request.price or 0)
    return out.text(status).finish()


def cancel_response(time: int, request: Cancel, order_id: int, leaves: int, status: str) -> bytes:
    """Cancel Order Response (MEO 4.1.6).

    A `CX` gets a Cancel Order by Exchange Order ID Response (MEO 4.1.8).
    """
    if request.order_id is not None:
        out = _answer(_CQ, "CQ", time, request).number(request.symbol.id).number(request.order_id)
    else:
        out = _answer(_CR, "CR", time, request).text(request.original_id or "")
        out.number(request.symbol.id).number(order_id)
    return out.number(leaves).text(status).finish()


def mass_cancel_response(time: int, request: MassCancel, statuses: str) -> bytes:
    """Mass Cancel Response, with a status for each engine (MEO 4.1.10)."""
    out = _answer(_XR, "XR", time, request).number(len(statuses))
    return out.text(statuses.ljust(24)).finish()


def side_purge_response(
    time: int, request: SidePurge, status: str, cancelled: int, complete: bool
) -> bytes:
    """Aggressive Side Purge (ASP) Response (MEO 4.1.12)."""
    out = _answer(_SR, "SR", time, request).number(request.symbol.id).text(status).number(cancelled)
    return out.text("X" if status != OK else "Y" if complete else "N").finish()


def system_state(time: int, trading_session: int, state: str) -> bytes:
    """System State Notification (MEO 4.2.1)."""
    out = _begin(_SN, "SN", time).text(VERSION.ljust(8))
    return out.number(trading_session).text(state).finish()


def symbol_update(time: int, symbol: Symbol, closes: str = "20:00:00") -> bytes:
    """Symbol Update (MEO 3.1)."""
    out = _begin(_SU, "SU", time).number(symbol.id).text(symbol.ticker.ljust(11))
    out.text("Y" if symbol.test else "N").number(symbol.lot).text("04:00:00").text(closes)
    return out.text(symbol.primary).finish()


def accepted(time: int, order: Order) -> bytes:
    """New Order Notification (MEO 4.2.2)."""
    out = _begin(_O1, "O1", time).text(order.mpid).number(order.id).text(order.client_id)
    out.number(order.symbol.id).number(order.price).number(order.size).number(_instructions(order))
    out.text(order.tif).text(order.order_type).text(order.sliding)
    out.number(order.rare.stp_level | order.rare.stp_action << 3).text(order.rare.stp_group)
    out.number(order.routing | order.strategy << 3).number(order.rare.collar).text(order.capacity)
    out.text(order.rare.account).text(order.rare.clearing_account).number(order.rare.min_qty)
    out.number(order.rare.max_floor).number(order.rare.display_range).number(order.rare.peg_offset)
    out.text(order.rare.locate_account).text(order.rare.purge_group).text(order.original_capacity)
    return out.number(order.rare.expiry).finish()


def modified(event: Modified) -> bytes:
    """Modify Order Notification (MEO 4.2.3)."""
    order = event.order
    out = _about(_MN, "MN", event.time, order)
    out.text("" if event.was_pending else event.request.original_id or "")
    out.number(order.symbol.id).number(order.id).number(order.price).number(order.size)
    out.number(order.leaves).number(order.marking).number(order.rare.min_qty).number(
        order.rare.max_floor
    )
    out.text(_BLANK).text(_BLANK).text(order.rare.locate_account)
    return out.text(order.tif).number(order.rare.expiry).finish()


def modify_pending(time: int, order: Order, request: Modify) -> bytes:
    """Modify Order Notification of a pending modify (MEO 4.2.3)."""
    out = _begin(_MN, "MN", time).text(order.mpid).text(request.client_id)
    out.text(request.original_id or "").number(order.symbol.id).number(order.id)
    out.number(request.price or 0).number(request.size).number(order.leaves).number(request.marking)
    out.number(request.min_qty or 0).number(request.max_floor or 0)
    out.text(_PENDING).text(_BLANK).text(request.locate_account or "")
    return _end_with_tif_and_expiry(out, order, request)


def modify_refused(time: int, order: Order, request: Modify, by_primary: bool) -> bytes:
    """Modify Order Notification of a pending modify that was rejected (MEO 4.2.3)."""
    out = _begin(_MN, "MN", time).text(order.mpid).text(request.client_id).text("")
    out.number(order.symbol.id).number(order.id)
    out.number(0).number(0).number(0).number(0).number(0).number(0)  # price to max floor
    out.text(_REFUSED).text(_REFUSED if by_primary else _BLANK).text("")
    return _end_with_tif_and_expiry(out, order, request)


def cancelled(event: Cancelled) -> bytes:
    """Cancel/Reduce Size Order Notification (MEO 4.2.4)."""
    order = event.order
    out = _about(_XN, "XN", event.time, order).number(order.symbol.id).number(order.id)
    out.number(order.leaves).text(event.reason.code).number(event.last_price).number(
        event.last_size
    )
    return out.text(_PENDING if event.pending else _BLANK).text(_BLANK).finish()


def cancel_refused(event: CancelRefused) -> bytes:
    """Cancel/Reduce Size Order Notification of a pending cancel that was rejected (MEO 4.2.4)."""
    order = event.order
    out = _about(_XN, "XN", event.time, order).number(order.symbol.id).number(order.id)
    out.number(0).text(NOT_CANCELLED.code).number(0).number(0)
    return out.text(_REFUSED).text(_REFUSED if event.by_primary else _BLANK).finish()


def priced(event: Priced) -> bytes:
    """Order Price Update Notification (MEO 4.2.5)."""
    order = event.order
    out = _begin(_P1, "P1", event.time).number(order.symbol.id).number(order.id)
    return out.text(order.client_id).number(order.working_price).text(order.nbbo_role).finish()


def replenished(time: int, order: Order) -> bytes:
    """Reserve Order Replenishment Notification (MEO 4.2.6)."""
    out = _begin(_RA, "RA", time).number(order.symbol.id).number(order.id)
    return out.number(order.secondary_id).number(order.displayed_size).finish()


def executed(event: Executed) -> bytes:
    """Execution Notification (MEO 4.2.7)."""
    out = _begin_execution(event, event.trade_id).number(0).text("E")
    out.number(event.price).number(event.size)
    return _end_execution(
        out, event.order, event.venue, event.secondary_id, event.liquidity, event.nbbo_standing
    )


def adjusted(event: Adjusted) -> bytes:
    """Execution Notification of a trade bust or correction (MEO 4.2.7)."""
    trade, fill = event.command, event.fill
    out = _begin_execution(event, trade.trade_id).number(trade.number)
    out.text("X" if trade.bust else "C").number(trade.price).number(trade.size)
    return _end_execution(
        out, event.order, fill.venue, fill.secondary_id, fill.liquidity, fill.nbbo_standing
    )


def _begin(shape: Shape, kind: str, time: int) -> Packer:
    return Packer(shape).text(kind).number(time)


def _about(shape: Shape, kind: str, time: int, order: Order) -> Packer:
    return _begin(shape, kind, time).text(order.mpid).text(order.client_id)


def _answer(shape: Shape, kind: str, time: int, request: Request) -> Packer:
    return _begin(shape, kind, time).text(request.mpid or "").text(request.client_id)


def _end_with_tif_and_expiry(out: Packer, order: Order, request: Modify) -> bytes:
    return out.text(request.tif or order.tif).number((request.expiry or 0) // 1000 * 1000).finish()


def _begin_execution(event: OrderEvent, trade_id: int) -> Packer:
    order = event.order
    out = _begin(_E1, "E1", event.time).text(order.mpid).number(order.symbol.id)
    return out.text(order.client_id).number(trade_id).number(event.id)


def _end_execution(
    out: Packer, order: Order, venue: str, secondary_id: int, liquidity: str, nbbo_standing: int
) -> bytes:
    out.number(int(order.sell)).text(venue).number(secondary_id).text(liquidity)
    out.text(order.rare.locate_account).text(order.original_capacity)
    return out.number(nbbo_standing).text("").finish()


def _instructions(order: Order) -> int:
    return (
        int(order.sell)
        | order.marking << 1
        | int(order.displayed) << 3
        | int(order.post_only) << 4
        | int(order.locate_required) << 5
        | int(order.iso) << 6
        | int(order.retail) << 7
        | order.rare.attribution << 8
        | order.rare.min_qty_type << 10
        | int(order.must_set_nbbo) << 12
        | int(order.must_set_nbbo_with_size) << 13
    )
