"""Accepted orders, open or closed."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query
from pydantic import BaseModel, Field

from pearlgate.engine.matching.obstacle import of_open_order
from pearlgate.engine.model.progress import average_price
from pearlgate.engine.model.values import ORDER_TYPES, SIDES, TIFS
from pearlgate.formats.times import time_text
from pearlgate.gateway.operations.base import Caller, Id
from pearlgate.gateway.operations.orders import find_order
from pearlgate.gateway.web.access import Anyone
from pearlgate.gateway.web.shapes import NoQuery, Page, PageQuery, page_of, price_text
from pearlgate.history.event_text import cancel_text
from pearlgate.history.inspector.index import Pace
from pearlgate.history.sqlite.queries import Filters, Row
from pearlgate.history.why import why_text

router = APIRouter()

OrderId = Annotated[Id, Path()]
Status = Literal["open", "filled", "cancelled"]


class RequestQuery(PageQuery):
    symbol: str | None = None
    session: str | None = None
    mpid: str | None = None
    client_id: str | None = None


class OrderQuery(RequestQuery):
    status: Status | None = None
    simulator: bool = Field(True, description="False leaves out the simulator's orders")


class OrderView(BaseModel):
    id: int
    time: str
    client_id: str
    session: str
    firm: str
    mpid: str
    symbol: str
    side: str
    type: str
    tif: str
    price: str | None
    size: int
    leaves: int
    routed: int
    queued: bool
    executed: int
    average_price: str | None
    working_price: str | None
    capacity: str
    account: str
    purge_group: str
    status: Status
    cancel_reason: str | None
    why: str | None = Field(description="Why it has not traded, has slid or was cancelled")


@router.get("/orders")
async def list_orders(caller: Anyone, query: Annotated[OrderQuery, Query()]) -> Page[OrderView]:
    """Today's orders, oldest first."""
    filters = without_simulator(caller, query.filters()) | {"firm": caller.firm}
    rows = await caller.gateway.history.orders(filters, query.after, query.limit + 1)
    views, pace = [], Pace()
    for row in rows:
        views.append(_view(caller, row))
        await pace.rest()
    return page_of(views, query.limit, lambda order: order.id)


@router.get("/orders/{order_id}")
async def get_order(caller: Anyone, order_id: OrderId, _: NoQuery) -> OrderView:
    return await order_view(caller, order_id)


async def order_view(caller: Caller, order_id: int) -> OrderView:
    return _view(caller, await find_order(caller, order_id))


def without_simulator(caller: Caller, filters: Filters) -> Filters:
    """Turn the `simulator` parameter into a filter on its session."""
    simulator = caller.gateway.settings.simulator
    hidden = None if filters.pop("simulator") or simulator is None else simulator.session
    return filters | {"not session": hidden}


def _view(caller: Caller, row: Row) -> OrderView:
    """A field of the view that is not worded here comes from the journal's column of that name."""
    code = row["cancel_code"]
    worded = {
        "time": time_text(row["accepted_at"]),
        "side": SIDES[row["marking"]],
        "type": ORDER_TYPES[row["order_type"]],
        "tif": TIFS[row["tif"]],
        "price": price_text(row["price"]),
        "average_price": price_text(average_price(row["executed_value"], row["executed"])),
        "working_price": price_text(row["working_price"] if row["leaves"] else 0),
        "purge_group": row["purge_group"].strip(),
        "cancel_reason": cancel_text(code) if code else None,
        "why": _why_open(caller, row["id"]) if row["leaves"] else row["why"],
    }
    return OrderView.model_validate(row | worded)


def _why_open(caller: Caller, order_id: int) -> str | None:
    exchange = caller.gateway.exchange
    order = exchange.orders.by_id.get(order_id)
    if order is None:
        return None
    return why_text(of_open_order(order, exchange.listings.market_of(order.symbol)))
