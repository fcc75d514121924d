"""The house enters an order or fills one, and any order can be cancelled. Each returns an order id."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from pearlgate.engine.matching.obstacle import Cause, Obstacle, of_cancel, of_open_order
from pearlgate.engine.matching.planner import Match
from pearlgate.engine.model import reasons
from pearlgate.engine.model.controls import PortalCancelOrder
from pearlgate.engine.model.news import EndSweep
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import format_price, round_back
from pearlgate.engine.model.requests import NewOrder
from pearlgate.engine.model.values import SIDES, TIFS, OrderType, Routing, Tif
from pearlgate.gateway.operations.base import (
    Call,
    Caller,
    Id,
    Operation,
    Refused,
    Shares,
    TickPrice,
)
from pearlgate.gateway.operations.order_writer import OrderWriter
from pearlgate.history.sqlite.queries import Row
from pearlgate.history.why import CURES, cause_text
from pearlgate.settings.types import Text

_MARKINGS = {name: marking for marking, name in SIDES.items()}
_TIFS = {name: tif for tif, name in TIFS.items()}
_BY_STATE = (reasons.CLOSED, reasons.ENGINE_DOWN, reasons.STATUS, reasons.IPO, reasons.OTHER)
_AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


class EnterOrder(Operation[int]):
    """Enter an order of the built-in house firm. With no price it is a market order, and IOC."""

    target = "orders"
    side: Annotated[Literal["buy", "sell", "short", "short_exempt"], _AnyCase]
    size: Shares
    symbol: Text
    price: TickPrice | None = None
    tif: Annotated[Literal["day", "rho", "gtx", "ioc", "fok"], _AnyCase] | None = None
    displayed: bool = True
    iso: bool = False
    route: bool = False

    async def apply(self, call: Call) -> int:
        request = OrderWriter(call.gateway, call.gateway.directory.house).new(
            call.listing(self.symbol).market.symbol,
            self.side != "buy",
            self.size,
            self.price or 0,
            _TIFS[self.tif or ("day" if self.price else "ioc")],
            kind=OrderType.LIMIT if self.price else OrderType.MARKET,
            sell_marking=_MARKINGS[self.side],
            displayed=self.displayed,
            iso=self.iso,
            routing=Routing.ONCE if self.route else Routing.NEVER,
        )
        _enter(call, request)
        return request.order.id


class Fill(Operation[int]):
    """The house trades with this order through the book, or else nothing trades."""

    target = "orders/{order_id}"
    order_id: Id
    size: Shares | None = None

    async def apply(self, call: Call) -> int:
        gateway, order = call.gateway, await _open_order(call, self.order_id)
        listing = call.listing(order.symbol.ticker)
        if listing.repricer.has_swept:  # the preview must see the book as the order would meet it
            gateway.sequencer.run(EndSweep([order.symbol]))
        obstacle = of_open_order(order, listing.market)
        if not order.is_resting() or obstacle.cause == Cause.HALTED:
            raise _in_the_way(order, obstacle)
        size = self.size or order.local()
        if size > order.local():
            raise _in_the_way(order, f"it has only {order.local()} shares open here")
        # A midpoint may lie between ticks, so the house's limit is the first tick that reaches it.
        price = abs(round_back(order.rank(order.working_price)))
        house = OrderWriter(gateway, gateway.directory.house)
        taker = house.new(order.symbol, not order.sell, size, price, Tif.IOC).order
        taker.leaves, taker.effective_limit = size, price
        _check_matches(call, order, taker, listing.matcher.preview(taker))
        _enter(call, house.new(order.symbol, not order.sell, size, price, Tif.IOC))
        return order.id


class Cancel(Operation[int]):
    """Cancel an order, with reason H. Shares at other venues are cancelled as they return."""

    is_open_to_firms = True
    order_id: Id

    async def apply(self, call: Call) -> int:
        order = await _open_order(call, self.order_id)
        if call.is_strict():
            cause = "only the operations desk may cancel a single order"
            raise Refused("forbidden", "order_id", cause)
        call.audit_as(order.session.firm, f"orders/{order.id}", "cancel", True)
        call.run(PortalCancelOrder(order.id))
        return order.id


async def find_order(caller: Caller, order_id: int) -> Row:
    """Return one of today's orders from the history. Another firm's counts as none."""
    rows = await caller.gateway.history.orders({"id": order_id, "firm": caller.firm}, 0, 1)
    if not rows:
        raise Refused("not_found", "order_id", f"there is no order {order_id}")
    return rows[0]


async def _open_order(call: Call, order_id: int) -> Order:
    """It waits for the history only to word a refusal, so the order is as it stands now."""
    order = call.gateway.exchange.orders.by_id.get(order_id)
    if order is not None and call.may_see(order.session.firm):
        return order
    status = (await find_order(call, order_id))["status"]
    raise Refused("conflict", "order_id", f"order {order_id} is already {status}")


def _enter(call: Call, request: NewOrder) -> None:
    """Only the engine knows whether it takes the order, so the audit entry comes after it."""

    def submit() -> None:
        call.gateway.sequencer.submit(request)
        if request.order.id:
            call.write_entry()

    call.run_together(submit)
    refusal = call.gateway.members.house.refusal
    if request.order.id == 0 and refusal is not None:
        cause = f"{refusal.reason.code}: {refusal.text}"
        raise Refused("conflict" if refusal.reason in _BY_STATE else "invalid", "", cause)


def _check_matches(call: Call, order: Order, taker: Order, matches: list[Match]) -> None:
    ahead = next((each.entry.order for each in matches if each.entry.order is not order), None)
    if ahead is not None:
        where = f"{ahead.local()} at {format_price(ahead.working_price)}"
        raise _in_the_way(
            order, f"order {ahead.id} of {ahead.session.name}, {where}, is ahead of it"
        )
    if sum(each.size for each in matches) == taker.size:
        return
    least = min(order.rare.min_qty, order.local())
    if taker.size < least:
        raise _in_the_way(order, f"its min qty is {least}")
    market = call.gateway.exchange.listings.market_of(order.symbol)
    if (own := of_open_order(order, market)).cause == Cause.LOCKED:
        raise _in_the_way(order, own)
    obstacle = of_cancel(taker, market, reasons.BY_TIF)
    if obstacle is None or obstacle.cause == Cause.PRICE:
        raise _in_the_way(order, "the market's rules do not let it trade at its price now")
    side = "sell" if taker.sell else "buy"
    raise _in_the_way(order, f"the house would {side}, but {cause_text(obstacle)}")


def _in_the_way(order: Order, why: Obstacle | str) -> Refused:
    cause, cure = (why, "") if isinstance(why, str) else (cause_text(why), CURES.get(why.cause, ""))
    return Refused("conflict", "order_id", f"order {order.id} cannot be filled: {cause}", cure)
