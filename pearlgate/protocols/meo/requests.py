"""MEO requests to commands, by `struct` formats derived from the construct definitions."""

from typing import Final

from mypy_extensions import i64

from pearlgate.engine.model import reasons
from pearlgate.engine.model.amendments import Cancel, Modify
from pearlgate.engine.model.commands import Request
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.model.reference import Directory, Session
from pearlgate.engine.model.requests import MassCancel, NewOrder, SidePurge
from pearlgate.engine.model.terms import RareTerms
from pearlgate.engine.model.values import Tif
from pearlgate.protocols.esesm.fields import layout
from pearlgate.protocols.meo import messages

_N1: Final = layout(messages.NEW_ORDER)
_M1: Final = layout(messages.MODIFY)
_CO: Final = layout(messages.CANCEL)
_CX: Final = layout(messages.CANCEL_BY_ID)
_XQ: Final = layout(messages.MASS_CANCEL)
_XS: Final = layout(messages.SIDE_PURGE)

SIZES: Final = {
    "N1": _N1.size,
    "M1": _M1.size,
    "CO": _CO.size,
    "CX": _CX.size,
    "XQ": _XQ.size,
    "XS": _XS.size,
}


def decode(kind: str, data: bytes, session: Session, directory: Directory, legacy: bool) -> Request:
    """`data` is one message of `kind`, at the size that `SIZES` gives. `legacy` means MEO 2.6."""
    request = _request(kind, data, session, directory, legacy)
    request.source = data
    return request


def _request(
    kind: str, data: bytes, session: Session, directory: Directory, legacy: bool
) -> Request:
    if kind == "N1":
        return _new_order(data, session, directory, legacy)
    if kind == "CO":
        return _cancel(data, session, directory)
    if kind == "M1":
        return _modify(data, session, directory, legacy)
    if kind == "CX":
        return _cancel_by_id(data, session, directory)
    return _mass_cancel(data, session) if kind == "XQ" else _side_purge(data, session, directory)


def _alpha(raw: bytes) -> str:
    return raw.decode("latin1")


def _string(raw: bytes) -> str:
    end: i64 = len(raw)
    while end and raw[end - 1] == 0:
        end -= 1
    return raw[:end].decode("latin1") if end else ""


def _char(code: int) -> str:
    """With an argument typed as `int`, mypyc compiles `chr` without a Python call."""
    return chr(code)


def _new_order(data: bytes, session: Session, directory: Directory, legacy: bool) -> NewOrder:
    """New Order Request (MEO 4.1.1)."""
    # fmt: off
    (
        _, mpid, client_id, symbol, price, size, instructions, tif, order_type, sliding, stp,
        stp_group, routing, collar, capacity, account, clearing_account, min_qty, max_floor,
        display_range, peg_offset, locate_account, purge_group, expiry,
    ) = _N1.unpack(data)
    # fmt: on
    order, rare = Order(session, directory.by_id(symbol)), RareTerms()
    order.mpid = _alpha(mpid)
    order.client_id = _string(client_id)
    order.price = price
    order.size = size
    _set_bits(order, rare, instructions, stp, routing)
    order.tif = _char(tif)
    order.order_type = _char(order_type)
    order.sliding = _char(sliding)
    rare.stp_group = _char(stp_group)
    rare.collar = collar
    order.capacity = _char(capacity)
    rare.account = _string(account)
    rare.clearing_account = _string(clearing_account)
    rare.min_qty = min_qty
    rare.max_floor = max_floor
    rare.display_range = display_range
    rare.peg_offset = peg_offset
    rare.locate_account = _string(locate_account)
    rare.purge_group = _char(purge_group)
    rare.expiry = expiry
    request = NewOrder(order)
    if legacy:
        rare.expiry = 0
        order.must_set_nbbo_with_size = False
        if order.tif != Tif.RHO and order.tif != Tif.IOC:
            request.fault = Refusal(reasons.TIF, "MEO 2.6 has only RHO and IOC")
    order.set_rare(rare)
    return request


def _set_bits(order: Order, rare: RareTerms, instructions: int, stp: int, routing: int) -> None:
    order.sell = instructions & 1 != 0
    order.marking = instructions >> 1 & 3
    order.displayed = instructions >> 3 & 1 != 0
    order.post_only = instructions >> 4 & 1 != 0
    order.locate_required = instructions >> 5 & 1 != 0
    order.iso = instructions >> 6 & 1 != 0
    order.retail = instructions >> 7 & 1 != 0
    rare.attribution = instructions >> 8 & 3
    rare.min_qty_type = instructions >> 10 & 3
    order.must_set_nbbo = instructions >> 12 & 1 != 0
    order.must_set_nbbo_with_size = instructions >> 13 & 1 != 0
    rare.stp_level = stp & 7
    rare.stp_action = stp >> 3 & 7
    order.routing = routing & 7
    order.strategy = routing >> 3


def _modify(data: bytes, session: Session, directory: Directory, legacy: bool) -> Modify:
    """Modify Order Request (MEO 4.1.3)."""
    # fmt: off
    (
        _, mpid, client_id, original_id, symbol, price, size, instructions, min_qty, max_floor,
        locate_account, tif, expiry,
    ) = _M1.unpack(data)
    # fmt: on
    request = Modify("modify", session, _alpha(mpid), _string(client_id), directory.by_id(symbol))
    request.original_id = _string(original_id)
    request.price = price
    request.size = size
    request.marking = instructions & 3
    request.locate_required = instructions >> 2 & 1 != 0
    request.min_qty = min_qty
    request.max_floor = max_floor
    request.locate_account = _string(locate_account)
    if not legacy:
        request.tif = _char(tif)
        request.expiry = expiry
    return request


def _cancel(data: bytes, session: Session, directory: Directory) -> Cancel:
    """Cancel Order Request (MEO 4.1.5)."""
    _, mpid, client_id, original_id, symbol = _CO.unpack(data)
    request = Cancel("cancel", session, _alpha(mpid), _string(client_id), directory.by_id(symbol))
    request.original_id = _string(original_id)
    return request


def _cancel_by_id(data: bytes, session: Session, directory: Directory) -> Cancel:
    """Cancel Order by Exchange Order ID Request (MEO 4.1.7)."""
    _, mpid, client_id, order_id, symbol = _CX.unpack(data)
    request = Cancel(
        "cancel_by_id", session, _alpha(mpid), _string(client_id), directory.by_id(symbol)
    )
    request.order_id = order_id
    return request


def _mass_cancel(data: bytes, session: Session) -> MassCancel:
    """Mass Cancel Request (MEO 4.1.9)."""
    _, mpid, client_id, scope, action, group = _XQ.unpack(data)
    return MassCancel(
        session, _alpha(mpid), _string(client_id), _char(scope), _char(action), _char(group)
    )


def _side_purge(data: bytes, session: Session, directory: Directory) -> SidePurge:
    """Aggressive Side Purge (ASP) Request (MEO 4.1.11)."""
    _, mpid, client_id, symbol, side, price = _XS.unpack(data)
    return SidePurge(
        session, _alpha(mpid), _string(client_id), directory.by_id(symbol), side & 1 != 0, price
    )
