"""MEO 2.7 responses and notifications, by `struct` formats derived from their definitions."""

from typing import Final

from pearlgate.engine.model.commands import Cancel, MassCancel, Modify, SidePurge
from pearlgate.engine.model.events import (
    Adjusted,
    Cancelled,
    CancelRefused,
    Executed,
    Modified,
    Priced,
)
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import NOT_CANCELLED
from pearlgate.engine.model.reference import Symbol
from pearlgate.protocols.meo import messages, packets
from pearlgate.protocols.meo.fields import layout

OK: Final = " "
VERSION: Final = "MEO2.7"

_SEQUENCED: Final = layout(packets.SEQUENCED_HEADER)
_UNSEQUENCED: Final = layout(packets.UNSEQUENCED_HEADER)
_NR: Final = layout(messages.NEW_ORDER_RESPONSE)
_MR: Final = layout(messages.MODIFY_RESPONSE)
_CR: Final = layout(messages.CANCEL_RESPONSE)
_CQ: Final = layout(messages.CANCEL_BY_ID_RESPONSE)
_XR: Final = layout(messages.MASS_CANCEL_RESPONSE)
_SR: Final = layout(messages.SIDE_PURGE_RESPONSE)
_SN: Final = layout(messages.SYSTEM_STATE)
_SU: Final = layout(messages.SYMBOL_UPDATE)
_O1: Final = layout(messages.ACCEPTED)
_MN: Final = layout(messages.MODIFIED)
_XN: Final = layout(messages.CANCELLED)
_P1: Final = layout(messages.PRICED)
_RA: Final = layout(messages.REPLENISHED)
_E1: Final = layout(messages.EXECUTED)

SEQUENCED_SIZE: Final = _SEQUENCED.size
UNSEQUENCED_SIZE: Final = _UNSEQUENCED.size
_LENGTH_SIZE: Final = 2  # a packet's length does not count itself
_BLANK: Final = ord(" ")
_PENDING: Final = ord("P")
_REFUSED: Final = ord("X")


def sequenced(sequence: int, engine: int, message: bytes) -> bytes:
    length = SEQUENCED_SIZE - _LENGTH_SIZE + len(message)
    return _SEQUENCED.pack(length, ord("s"), sequence, engine) + message


def unsequenced(message: bytes) -> bytes:
    return _UNSEQUENCED.pack(UNSEQUENCED_SIZE - _LENGTH_SIZE + len(message), ord("U")) + message


def _raw(text: str | None) -> bytes:
    return b"" if text is None else text.encode("latin1")


# fmt: off
def new_order_response(time: int, order: Order, status: str) -> bytes:
    return _NR.pack(
        b"NR", time, _raw(order.mpid), _raw(order.client_id), order.symbol.id, order.id,
        order.price, order.size, ord(status))


def modify_response(time: int, request: Modify, order_id: int, leaves: int, status: str) -> bytes:
    return _MR.pack(
        b"MR", time, _raw(request.mpid), _raw(request.client_id), _raw(request.original_id),
        request.symbol.id, order_id, leaves, request.price, ord(status))


def cancel_response(time: int, request: Cancel, order_id: int, leaves: int, status: str) -> bytes:
    mpid, client_id, symbol = _raw(request.mpid), _raw(request.client_id), request.symbol.id
    if request.order_id is not None:
        return _CQ.pack(b"CQ", time, mpid, client_id, symbol, request.order_id, leaves, ord(status))
    return _CR.pack(
        b"CR", time, mpid, client_id, _raw(request.original_id), symbol, order_id, leaves,
        ord(status))


def mass_cancel_response(time: int, request: MassCancel, engines: int, status: str) -> bytes:
    return _XR.pack(
        b"XR", time, _raw(request.mpid), _raw(request.client_id), engines,
        _raw((status * engines).ljust(24)))


def side_purge_response(
    time: int, request: SidePurge, status: str, cancelled: int, complete: bool
) -> bytes:
    all_cancelled = "X" if status != OK else "Y" if complete else "N"
    return _SR.pack(
        b"SR", time, _raw(request.mpid), _raw(request.client_id), request.symbol.id, ord(status),
        cancelled, ord(all_cancelled))


def system_state(time: int, trading_session: int, state: str) -> bytes:
    return _SN.pack(b"SN", time, _raw(VERSION.ljust(8)), trading_session, ord(state))


def symbol_update(time: int, symbol: Symbol, closes: str = "20:00:00") -> bytes:
    return _SU.pack(
        b"SU", time, symbol.id, _raw(symbol.ticker.ljust(11)), ord("Y" if symbol.test else "N"),
        symbol.lot, b"04:00:00", _raw(closes), ord(symbol.primary))


def accepted(time: int, order: Order) -> bytes:
    return _O1.pack(
        b"O1", time, _raw(order.mpid), order.id, _raw(order.client_id), order.symbol.id,
        order.price, order.size, _instructions(order), ord(order.tif), ord(order.order_type),
        ord(order.sliding), order.stp_level | order.stp_action << 3, ord(order.stp_group),
        order.routing | order.strategy << 3, order.collar, ord(order.capacity),
        _raw(order.account), _raw(order.clearing_account), order.min_qty, order.max_floor,
        order.display_range, order.peg_offset, _raw(order.locate_account), ord(order.purge_group),
        ord(order.original_capacity), order.expiry)


def modified(event: Modified) -> bytes:
    order = event.order
    return _MN.pack(
        b"MN", event.time, _raw(order.mpid), _raw(order.client_id),
        _raw(None if event.was_pending else event.request.original_id), order.symbol.id, order.id,
        order.price, order.size, order.leaves, order.marking, order.min_qty, order.max_floor,
        _BLANK, _BLANK, _raw(order.locate_account), ord(order.tif), order.expiry)


def modify_pending(time: int, order: Order, request: Modify) -> bytes:
    return _MN.pack(
        b"MN", time, _raw(order.mpid), _raw(request.client_id), _raw(request.original_id),
        order.symbol.id, order.id, request.price, request.size, order.leaves, request.marking,
        request.min_qty, request.max_floor, _PENDING, _BLANK, _raw(request.locate_account),
        ord(request.tif or order.tif), (request.expiry or 0) // 1000 * 1000)


def modify_refused(time: int, order: Order, request: Modify, by_primary: bool) -> bytes:
    return _MN.pack(
        b"MN", time, _raw(order.mpid), _raw(request.client_id), b"", order.symbol.id, order.id,
        0, 0, 0, 0, 0, 0, _REFUSED, _REFUSED if by_primary else _BLANK, b"",
        ord(request.tif or order.tif), (request.expiry or 0) // 1000 * 1000)


def cancelled(event: Cancelled) -> bytes:
    order = event.order
    return _XN.pack(
        b"XN", event.time, _raw(order.mpid), _raw(order.client_id), order.symbol.id, order.id,
        order.leaves, ord(event.reason.code), event.last_price, event.last_size,
        _PENDING if event.pending else _BLANK, _BLANK)


def cancel_refused(event: CancelRefused) -> bytes:
    order = event.order
    return _XN.pack(
        b"XN", event.time, _raw(order.mpid), _raw(order.client_id), order.symbol.id, order.id, 0,
        ord(NOT_CANCELLED.code), 0, 0, _REFUSED, _REFUSED if event.by_primary else _BLANK)


def priced(event: Priced) -> bytes:
    order = event.order
    return _P1.pack(
        b"P1", event.time, order.symbol.id, order.id, _raw(order.client_id), order.working_price,
        ord(order.nbbo_role))


def replenished(time: int, order: Order) -> bytes:
    return _RA.pack(b"RA", time, order.symbol.id, order.id, order.secondary_id, order.shown_size)


def executed(event: Executed) -> bytes:
    order = event.order
    return _E1.pack(
        b"E1", event.time, _raw(order.mpid), order.symbol.id, _raw(order.client_id),
        event.trade_id, event.id, 0, ord("E"), event.price, event.size, int(order.sell),
        ord(event.venue), event.secondary_id, _raw(event.liquidity), _raw(order.locate_account),
        ord(order.original_capacity), 0, b"")


def adjusted(event: Adjusted) -> bytes:
    order, trade, fill = event.order, event.command, event.fill
    return _E1.pack(
        b"E1", event.time, _raw(order.mpid), order.symbol.id, _raw(order.client_id),
        trade.trade_id, event.id, trade.number, ord("X" if trade.bust else "C"), trade.price,
        trade.size, int(order.sell), ord(fill.venue), fill.secondary_id, _raw(fill.liquidity),
        _raw(order.locate_account), ord(order.original_capacity), 0, b"")
# fmt: on


def _instructions(order: Order) -> int:
    return (
        int(order.sell)
        | order.marking << 1
        | int(order.displayed) << 3
        | int(order.post_only) << 4
        | int(order.locate_required) << 5
        | int(order.iso) << 6
        | int(order.retail) << 7
        | order.attribution << 8
        | order.min_qty_type << 10
        | int(order.must_set_nbbo) << 12
        | int(order.must_set_nbbo_with_size) << 13
    )
