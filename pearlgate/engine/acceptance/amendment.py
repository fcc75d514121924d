"""Check a modify or a cancel against the order that it names, and apply a modify."""

from typing import Final

from pearlgate.engine.acceptance import fields
from pearlgate.engine.acceptance.combinations import attributes_of, check_combination
from pearlgate.engine.acceptance.identity import check_id, check_symbol
from pearlgate.engine.model import reasons
from pearlgate.engine.model.amendments import Amendment, Modify
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal, quoted
from pearlgate.engine.model.values import Tif

_RESTING_TIFS: Final = {Tif.RHO, Tif.DAY, Tif.GTT, Tif.GTX}


def check_reference(request: Amendment) -> Refusal | None:
    """Check whether the request can name an order at all."""
    refusal = check_symbol(request.symbol)
    if refusal is None and request.original_id is not None:
        refusal = check_id(reasons.ORIGINAL_ID, "original client id", request.original_id)
    if refusal is None and request.order_id == 0:
        refusal = Refusal(reasons.ORDER_ID, "the order id is not one that the exchange assigns")
    return refusal


def not_found(request: Amendment) -> Refusal:
    original_id = request.original_id
    name = f"id {request.order_id}" if original_id is None else f"client id {quoted(original_id)}"
    return Refusal(reasons.NOT_FOUND, f"no open {request.symbol.ticker} order has {name}")


def check_target(request: Amendment, order: Order) -> Refusal | None:
    """The order must be the session's, under the same MPID and symbol (MEO 4.1.3, 4.1.5 and 4.1.7)."""
    if request.mpid is None and order.mpid not in request.session.mpids:
        return not_found(request)
    if request.mpid is not None and request.mpid != order.mpid:
        return Refusal(reasons.MPID_DIFFERS, f"MPID {request.mpid} is not the order's")
    if request.symbol is not order.symbol:
        return Refusal(reasons.SYMBOL, f"symbol {request.symbol.ticker} is not the order's")
    if request.session.protocol == "meo" and order.session.protocol == "fix":
        return Refusal(reasons.FIX_ORDER, "a MEO session cannot cancel an order that came by FIX")
    if request.order_id is not None and request.order_id != order.id:
        return Refusal(reasons.NOT_FOUND, "the order id and original client id are not one order's")
    if request.sell is not None and request.sell != order.sell:
        reason = reasons.MARKING if isinstance(request, Modify) else reasons.OTHER
        return Refusal(reason, f"the order is a {'sell' if order.sell else 'buy'}, and stays one")
    return None


def check_modify(request: Modify, order: Order, now: int) -> Refusal | None:
    """Check the fields of a Modify Order Request (MEO 4.1.3)."""
    return (
        _check_fixed_terms(request, order)
        or (None if request.price is None else fields.check_order_price(order, request.price))
        or (fields.check_size(request.size) if request.size else None)  # MEO 4.1.3: 0 closes it
        or fields.check_marking(order.sell, request.marking, request.locate_required)
        or _check_min_qty(request.min_qty, order)
        or _check_max_floor(request.max_floor, order)
        or fields.check_locate_account(request.locate_account or "")
        or _check_lifetime(request, order, now)
    )


def check_routed(request: Amendment, order: Order) -> Refusal | None:
    """A routed order can be cancelled once, and modified only while all of it is at the
    Primary Listing Market's auction (MEO 4.1.3, 4.1.6).
    """
    state = order.routing_state
    if state is None or order.routed == 0:
        return None
    if not isinstance(request, Modify):
        pending = Refusal(reasons.PENDING_CANCEL, "a cancel is already pending")
        return pending if state.cancel_code else None
    if state.pending_modify() is not None:
        return Refusal(reasons.PENDING_MODIFY, "a modify is already pending")
    if state.has_auction() and state.routes[0].size == order.leaves and not state.cancel_code:
        return None
    return Refusal(reasons.ROUTED, f"{order.routed} shares of the order are at another venue")


def apply_modify(request: Modify, order: Order) -> None:
    """MEO 4.1.3, Modify Size behavior: the leaves are the new size less the executed shares."""
    rare = order.rare_to_change()
    order.client_id = request.client_id
    order.size = request.size
    order.leaves = max(request.size - order.executed, 0)
    order.marking = request.marking
    order.sweeps, order.owes_price = False, True
    if order.leaves == 0 and order.executed == 0:  # closed, and in no sense filled
        order.cancel_code = reasons.BY_USER.code
    rare.expiry = fields.whole_seconds(expiry_after(request, order))
    if request.price is not None:
        order.price = request.price
    if request.min_qty is not None:
        rare.min_qty = request.min_qty
    if request.max_floor is not None:
        rare.max_floor = request.max_floor
    if request.locate_account is not None:
        rare.locate_account = request.locate_account
    if request.tif is not None:
        order.tif = request.tif
    order.set_rare(rare)


def expiry_after(request: Modify, order: Order) -> int:
    """An expiry that the request leaves out carries over only while the order stays GTT."""
    if request.expiry is not None:
        return request.expiry
    return order.rare.expiry if request.tif is None or request.tif == Tif.GTT else 0


def _check_fixed_terms(request: Modify, order: Order) -> Refusal | None:
    """FIX may restate these terms, but MEO 4.1.3 has no way to change them."""
    if (request.order_type is not None and request.order_type != order.order_type) or (
        request.pegged is not None and request.pegged != order.is_pegged()
    ):
        term = "order type"
    elif request.iso is not None and request.iso != order.iso:
        term = "ISO instruction"
    elif request.post_only is not None and request.post_only != order.post_only:
        term = "post only instruction"
    elif request.capacity is not None and request.capacity != order.original_capacity:
        term = "capacity"
    elif request.peg_offset is not None and request.peg_offset != order.rare.peg_offset:
        term = "peg offset"
    else:
        return None
    return Refusal(reasons.OTHER, f"a replace cannot change the {term}")


def _check_min_qty(min_qty: int | None, order: Order) -> Refusal | None:
    """MEO 4.1.3: a MinQty order cannot become a non-MinQty order, nor the reverse."""
    if min_qty is None or (fields.is_min_qty(min_qty) if order.rare.min_qty else min_qty == 0):
        return None
    return Refusal(reasons.MIN_QTY_CHANGE, "an order cannot gain or lose min qty")


def _check_max_floor(max_floor: int | None, order: Order) -> Refusal | None:
    """MEO 4.1.3: a Reserve order cannot become a non-Reserve order, nor the reverse."""
    if max_floor is None:
        return None
    if (max_floor == 0) != (order.rare.max_floor == 0):
        return Refusal(reasons.MAX_FLOOR_CHANGE, "an order cannot gain or lose reserve")
    if 0 < max_floor <= order.rare.display_range:
        return Refusal(
            reasons.MAX_FLOOR,
            f"max floor {max_floor} is not above the display range of {order.rare.display_range}",
        )
    return fields.check_max_floor(max_floor, order.symbol.lot)


def _check_lifetime(request: Modify, order: Order, now: int) -> Refusal | None:
    """Check the Time In Force and Order Expiry Time that a modify may ask for (MEO 4.1.3)."""
    tif = order.tif if request.tif is None else request.tif
    if tif not in _RESTING_TIFS:
        return Refusal(reasons.TIF_CHANGE, "a modified order must be RHO, day, GTT or GTX")
    expiry = expiry_after(request, order)
    refusal = fields.check_expiry(expiry, now) or check_combination(
        attributes_of(order, tif, expiry)
    )
    if refusal is None or refusal.reason is reasons.EXPIRY:
        return refusal
    # The rest of the order passed on entry, so the new time in force is at fault.
    return Refusal(reasons.TIF_CHANGE, refusal.text)
