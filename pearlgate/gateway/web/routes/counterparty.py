"""A counterparty in one call: the house enters an order or fills one, and any can be cancelled."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException
from pydantic import BeforeValidator

from pearlgate.engine.matching.obstacle import Cause, of_cancel, of_open_order
from pearlgate.engine.matching.planner import Match
from pearlgate.engine.model import reasons
from pearlgate.engine.model.controls import PortalCancelOrder
from pearlgate.engine.model.news import EndSweep
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import MAX_PRICE, format_price, round_back
from pearlgate.engine.model.reference import HOUSE_MPID, Symbol
from pearlgate.engine.model.requests import NewOrder
from pearlgate.engine.model.values import (
    SIDES,
    TIFS,
    Capacity,
    Marking,
    OrderType,
    Routing,
    Sliding,
)
from pearlgate.gateway.web.access import Access, Caller, Operator, listing_of
from pearlgate.gateway.web.routes.orders import OrderId, OrderView, find_order, order_view
from pearlgate.gateway.web.shapes import Body, NoQuery, Shares, TickPrice
from pearlgate.history.why import why_text
from pearlgate.protocols.meo.defaults import PLAIN_ORDER
from pearlgate.protocols.meo.messages import build_message
from pearlgate.protocols.meo.requests import decode
from pearlgate.settings.types import Text

router = APIRouter()

_MARKINGS = {name: marking for marking, name in SIDES.items()}
_TIFS = {name: tif for tif, name in TIFS.items()}
_BY_STATE = (reasons.CLOSED, reasons.ENGINE_DOWN, reasons.STATUS, reasons.IPO, reasons.OTHER)
_AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


class HouseOrder(Body):
    side: Annotated[Literal["buy", "sell", "short", "short_exempt"], _AnyCase]
    size: Shares
    symbol: Text
    price: TickPrice | None = None
    tif: Annotated[Literal["day", "rho", "gtx", "ioc", "fok"], _AnyCase] | None = None
    displayed: bool = True
    iso: bool = False
    route: bool = False


class FillBody(Body):
    size: Shares | None = None


@router.post("/orders")
async def enter_order(caller: Operator, body: HouseOrder) -> OrderView:
    """An order of the built-in house firm. With no price it is a market order, and IOC."""
    return await order_view(caller, enter(caller, body))


@router.post("/orders/{order_id}/fill")
async def fill_order(
    caller: Operator, order_id: OrderId, body: FillBody | None = None
) -> OrderView:
    """The house trades with this order through the book, or else nothing trades."""
    order = await _open_order(caller, order_id)
    listing = caller.gateway.exchange.listings.by_ticker[order.symbol.ticker]
    if listing.repricer.has_swept:  # the preview must see the book as the order would meet it
        caller.run(EndSweep([order.symbol]), alone=True)
    obstacle = of_open_order(order, listing.market)
    if not order.is_resting() or obstacle.cause == Cause.HALTED:
        raise _in_the_way(order, why_text(obstacle))
    size = order.local() if body is None or body.size is None else body.size
    if size > order.local():
        raise _in_the_way(order, f"it has only {order.local()} shares open here")
    # A midpoint may lie between ticks, so the house's limit is the first tick that reaches it.
    price = format_price(abs(round_back(order.rank(order.working_price))))
    terms = {"side": "buy" if order.sell else "sell", "size": size, "symbol": "", "price": price}
    ioc = HouseOrder.model_validate(terms | {"tif": "ioc"})
    taker = _request(caller, order.symbol, ioc).order
    taker.leaves, taker.effective_limit = size, taker.price
    _check_matches(caller, order, taker, listing.matcher.preview(taker))
    _run(caller, _request(caller, order.symbol, ioc))
    return await order_view(caller, order_id)


@router.delete("/orders/{order_id}")
async def cancel_order(caller: Caller, order_id: OrderId, _: NoQuery) -> OrderView:
    """Its owner is told with reason H. Shares at other venues are cancelled as they return."""
    order = await _open_order(caller, order_id)
    if caller.is_strict():
        raise HTTPException(403, "order_id: only the operations desk may cancel a single order")
    cancel(caller, order)
    return await order_view(caller, order_id)


def enter(caller: Access, body: HouseOrder) -> int:
    """Returns the order's id."""
    caller.run(None)
    return enter_now(caller, body)


def enter_now(caller: Access, body: HouseOrder) -> int:
    """With nothing before it, so it takes the next order id."""
    request = _request(caller, listing_of(caller, body.symbol).market.symbol, body)
    _run(caller, request)
    return request.order.id


def cancel(caller: Access, order: Order) -> None:
    caller.audit(order.session.firm, f"orders/{order.id}", "cancel", True)
    caller.run(PortalCancelOrder(order.id), alone=True)


async def _open_order(caller: Access, order_id: int) -> Order:
    """As it stands now. The caller must act on it before the next `await`."""
    await find_order(caller, order_id)
    caller.run(None)
    order = caller.gateway.exchange.orders.by_id.get(order_id)
    if order is None:
        status = (await find_order(caller, order_id))["status"]
        raise HTTPException(409, f"order_id: order {order_id} is already {status}")
    return order


def _request(caller: Access, symbol: Symbol, body: HouseOrder) -> NewOrder:
    """It is a MEO message, which is what the journal keeps and reruns."""
    gateway, marking = caller.gateway, _MARKINGS[body.side]
    bits = {"sell": marking != Marking.BUY, "marking": marking, "displayed": body.displayed}
    fields = PLAIN_ORDER | {
        "type": "N1",
        "mpid": HOUSE_MPID,
        "client_id": f"HOUSE{gateway.exchange.bus.last_event + 1}",  # every request makes an event
        "symbol": symbol.id,
        "price": body.price or 0,
        "size": body.size,
        "instructions": bits | {"iso": body.iso},
        "tif": _TIFS[body.tif or ("day" if body.price else "ioc")],
        "order_type": OrderType.LIMIT if body.price else OrderType.MARKET,
        "sliding": Sliding.ONCE if body.displayed else Sliding.NOT_APPLICABLE,
        "routing": {"instruction": Routing.ONCE if body.route else Routing.NEVER},
        "capacity": Capacity.PRINCIPAL,
        "collar": MAX_PRICE,
    }
    request = decode("N1", build_message(fields), gateway.directory.house, gateway.directory, False)
    assert isinstance(request, NewOrder)
    return request


def _run(caller: Access, request: NewOrder) -> None:
    caller.run(request, alone=True)
    refusal = caller.gateway.members.house.refusal
    if request.order.id == 0 and refusal is not None:
        status = 409 if refusal.reason in _BY_STATE else 422
        raise HTTPException(status, f"{refusal.reason.code}: {refusal.text}")


def _check_matches(caller: Access, order: Order, taker: Order, matches: list[Match]) -> None:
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
    market = caller.gateway.exchange.listings.market_of(order.symbol)
    if (own := of_open_order(order, market)).cause == Cause.LOCKED:
        raise _in_the_way(order, why_text(own))
    obstacle = of_cancel(taker, market, reasons.BY_TIF)
    if obstacle is None or obstacle.cause == Cause.PRICE:
        raise _in_the_way(order, "the market's rules do not let it trade at its price now")
    side = "sell" if taker.sell else "buy"
    why = why_text(obstacle).partition(";")[0]
    raise _in_the_way(order, f"the house would {side}, but {why}")


def _in_the_way(order: Order, why: str) -> HTTPException:
    return HTTPException(409, f"order_id: order {order.id} cannot be filled: {why}")
