"""Cancels of many orders at once: from a purge port, by side, on disconnect, after a failure."""

from typing import Final, final

from pearlgate.engine.acceptance.fields import check_price
from pearlgate.engine.acceptance.identity import check_group, check_symbol
from pearlgate.engine.listing import Listings
from pearlgate.engine.model import reasons
from pearlgate.engine.model.commands import MassCancel, SidePurge
from pearlgate.engine.model.events import MassCancelled, Rejected, SidePurged
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.model.reasons import Reason, Refusal, quoted
from pearlgate.engine.model.reference import Session
from pearlgate.engine.model.values import NO_GROUP, PurgeAction
from pearlgate.engine.open_orders import OpenOrders
from pearlgate.engine.outlet import Outlet
from pearlgate.engine.risk.blocks import Blocks

_MPID_SCOPE: Final = "M"
_BLOCKING: Final = {PurgeAction.BLOCK, PurgeAction.CANCEL_AND_BLOCK}
_CANCELLING: Final = {PurgeAction.CANCEL, PurgeAction.CANCEL_AND_BLOCK}
_ACTIONS: Final = _BLOCKING | _CANCELLING | {PurgeAction.UNBLOCK}


@final
class MassCancels:
    def __init__(
        self,
        listings: Listings,
        orders: OpenOrders,
        blocks: Blocks,
        side_purge_limit: int,
        out: Outlet,
    ) -> None:
        self._listings = listings
        self._orders = orders
        self._blocks = blocks
        self._side_purge_limit = side_purge_limit
        self._out = out

    def purge(self, request: MassCancel) -> None:
        refusal = _check_purge(request)
        if refusal is not None:
            self._out.emit(Rejected(request, refusal))
            return
        mpid, group = request.mpid or "", request.group
        if request.action == PurgeAction.UNBLOCK:
            self._blocks.unblock(mpid, group)
        if request.action in _BLOCKING:
            self._blocks.block(mpid, group)
        if request.action in _CANCELLING:
            orders = self._orders.of_mpid(mpid)
            if group != NO_GROUP:
                orders = [order for order in orders if order.purge_group == group]
            self._cancel(sorted(orders, key=_by_exposure), reasons.BY_PURGE)
        self._out.emit(MassCancelled(request))

    def purge_side(self, request: SidePurge) -> None:
        price = request.price
        refusal = check_symbol(request.symbol) or (check_price(price) if price else None)
        if refusal is not None:
            self._out.emit(Rejected(request, refusal))
            return
        eligible = [
            order
            for order in self._orders.of_mpid_in(request.mpid or "", request.symbol, request.sell)
            if not order.is_pending_cancel() and (price == 0 or _rank(order) >= order.rank(price))
        ]
        taken = sorted(eligible, key=_by_arrival)[: self._side_purge_limit]
        self._cancel(taken, reasons.BY_SIDE_PURGE)
        self._out.emit(SidePurged(request, len(taken), len(taken) == len(eligible)))

    def cancel_sessions(self, sessions: list[Session], reason: Reason) -> None:
        orders = [order for session in sessions for order in self._orders.of_session(session)]
        self._cancel(sorted(orders, key=_by_exposure), reason)

    def _cancel(self, orders: list[Order], reason: Reason) -> None:
        for order in orders:
            self._listings.change(order.symbol).ledger.cancel(order, reason)


def _check_purge(request: MassCancel) -> Refusal | None:
    if request.scope != _MPID_SCOPE:
        return Refusal(reasons.PURGE_SCOPE, f"scope {quoted(request.scope)} is not M")
    if request.action not in _ACTIONS:
        return Refusal(reasons.PURGE_ACTION, f"action {quoted(request.action)} is not B, M, X or R")
    return check_group(reasons.PURGE_GROUP, "purge group", request.group)


def _rank(order: Order) -> int:
    return UNBOUNDED if order.is_market() else order.rank(order.price)


def _by_exposure(order: Order) -> tuple[int, int, int]:
    """Most aggressive price, then larger notional, then older. Buys come before sells."""
    return -_rank(order), -order.leaves, order.id


def _by_arrival(order: Order) -> tuple[int, int]:
    """Most aggressive price, then arrival, which a modify does not change."""
    return -_rank(order), order.id
