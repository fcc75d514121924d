"""New orders, modifies and cancels: acceptance, then risk, then the book."""

from typing import final

from pearlgate.engine.acceptance import amendment
from pearlgate.engine.acceptance.fields import whole_seconds
from pearlgate.engine.acceptance.new_order import check_new_order
from pearlgate.engine.listing import Listings
from pearlgate.engine.model import reasons
from pearlgate.engine.model.commands import Amendment, Cancel, Modify, NewOrder, Request
from pearlgate.engine.model.events import Accepted, CancelAccepted, Modified, Rejected
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal, quoted
from pearlgate.engine.model.reference import Symbol
from pearlgate.engine.open_orders import OpenOrders
from pearlgate.engine.outlet import Outlet
from pearlgate.engine.risk.blocks import Blocks
from pearlgate.engine.risk.limits import Limits


@final
class OrderEntry:
    def __init__(
        self,
        listings: Listings,
        orders: OpenOrders,
        limits: Limits,
        blocks: Blocks,
        out: Outlet,
    ) -> None:
        self._listings = listings
        self._orders = orders
        self._limits = limits
        self._blocks = blocks
        self._out = out

    def new(self, request: NewOrder) -> None:
        order = request.order
        refusal = (
            check_new_order(order, self._out.now)
            or self._check_unique(request, order.symbol)
            or self._check_risk(order, order.size)
        )
        if refusal is not None:
            self.reject(request, refusal)
            return
        order.id = self._out.next_order_id()
        order.accepted_at = self._out.now
        order.leaves = order.size
        self._limits.apply_defaults(order)
        order.expiry = whole_seconds(order.expiry)
        self._orders.add(order)
        self._out.hold(Accepted(order))
        self._listings.change(order.symbol).matcher.arrive(order)

    def modify(self, request: Modify) -> None:
        order = self._target(request)
        if order is None:
            return
        refusal = amendment.check_modify(request, order, self._out.now) or self._check_risk(
            order, request.size
        )
        if refusal is not None:
            self.reject(request, refusal)
            return
        listing = self._listings.change(order.symbol)
        leaves = max(request.size - order.executed, 0)
        keeps_priority = (
            0 < leaves <= order.leaves
            and (request.price is None or request.price == order.price)
            and (request.min_qty is None or request.min_qty == order.min_qty)
        )
        if not keeps_priority:
            listing.ledger.withdraw(order)
        self._orders.rename(order, request.client_id)
        _apply(request, order, leaves)
        self._out.hold(Modified(order, request))
        if leaves == 0:
            self._orders.close(order)
        elif keeps_priority:
            listing.matcher.keep(order)
        else:
            listing.matcher.arrive(order)

    def cancel(self, request: Cancel) -> None:
        order = self._target(request)
        if order is None:
            return
        self._out.emit(CancelAccepted(request, order))
        reason = reasons.BY_USER if request.session is order.session else reasons.BY_OTHER_SESSION
        self._listings.change(order.symbol).ledger.cancel(order, reason, request)

    def reject(self, request: Request, refusal: Refusal) -> None:
        """Refuse a request, naming the order it was about if the session is entitled to it."""
        order: Order | None = None
        if isinstance(request, Amendment):
            order = self._orders.find(request) or self._orders.find_closed(request)
            if order is not None and order.mpid not in request.session.mpids:
                order = None
        self._out.emit(Rejected(request, refusal, order))

    def _target(self, request: Amendment) -> Order | None:
        """The order that a request may act on; otherwise the request is rejected."""
        order = self._orders.find(request)
        refusal = (
            amendment.check_reference(request)
            or self._check_unique(request, request.symbol)
            or (
                amendment.not_found(request)
                if order is None
                else amendment.check_target(request, order)
            )
        )
        if refusal is None:
            return order
        self.reject(request, refusal)
        return None

    def _check_unique(self, request: Request, symbol: Symbol) -> Refusal | None:
        if not self._orders.is_taken(request.session, symbol, request.client_id):
            return None
        return Refusal(
            reasons.DUPLICATE_ID, f"client id {quoted(request.client_id)} is an open order's"
        )

    def _check_risk(self, order: Order, size: int) -> Refusal | None:
        return self._blocks.check(order) or self._limits.check(order, size)


def _apply(request: Modify, order: Order, leaves: int) -> None:
    order.size = request.size
    order.leaves = leaves
    order.marking = request.marking
    order.expiry = whole_seconds(amendment.expiry_after(request, order))
    if request.price is not None:
        order.price = request.price
    if request.min_qty is not None:
        order.min_qty = request.min_qty
    if request.max_floor is not None:
        order.max_floor = request.max_floor
    if request.locate_account is not None:
        order.locate_account = request.locate_account
    if request.tif is not None:
        order.tif = request.tif
