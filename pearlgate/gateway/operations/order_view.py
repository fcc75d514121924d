"""An accepted order, as the API shows it and a scenario expects it."""

from typing import Literal

from pydantic import BaseModel, Field

from pearlgate.engine.matching.obstacle import of_open_order
from pearlgate.engine.model.prices import price_text
from pearlgate.engine.model.progress import average_price
from pearlgate.engine.model.values import ORDER_TYPES, SIDES, TIFS
from pearlgate.formats.times import time_text
from pearlgate.gateway.operations.base import Caller
from pearlgate.gateway.operations.orders import find_order
from pearlgate.history.event_text import cancel_text
from pearlgate.history.sqlite.queries import Row
from pearlgate.history.why import why_text

Status = Literal["open", "filled", "cancelled"]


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


async def order_view(caller: Caller, order_id: int) -> OrderView:
    return view_of(caller, await find_order(caller, order_id))


def view_of(caller: Caller, row: Row) -> OrderView:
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
