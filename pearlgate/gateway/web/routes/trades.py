"""Trades. A firm sees only its own side of each."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from pearlgate.engine.model.prices import format_price
from pearlgate.formats.times import time_text
from pearlgate.gateway.web.access import Caller
from pearlgate.gateway.web.routes.orders import without_simulator
from pearlgate.gateway.web.shapes import MAX_ID, Page, PageQuery, page_of
from pearlgate.history.sqlite.queries import Row

router = APIRouter()


class TradeQuery(PageQuery):
    symbol: str | None = None
    session: str | None = None
    mpid: str | None = None
    order_id: int | None = Field(None, ge=1, le=MAX_ID)
    simulator: bool = Field(True, description="False leaves out trades that only it is party to")


class Party(BaseModel):
    execution_id: int
    order_id: int
    client_id: str
    session: str
    mpid: str
    liquidity: str


class TradeView(BaseModel):
    id: int
    time: str
    symbol: str
    price: str
    size: int
    venue: str = Field(description="Its letter; H is this exchange")
    status: Literal["new", "corrected", "busted"]
    buy: Party | None = None
    sell: Party | None = None


@router.get("/trades")
async def list_trades(caller: Caller, query: Annotated[TradeQuery, Query()]) -> Page[TradeView]:
    """Oldest first."""
    history = caller.gateway.history
    filters = without_simulator(caller, query.filters())
    rows = await history.fills(filters, caller.firm, query.after, query.limit + 1)
    return page_of(trades_of(rows), query.limit, lambda trade: trade.id)


def trades_of(sides: list[Row]) -> list[TradeView]:
    trades: dict[int, TradeView] = {}
    for row in sides:
        trade = trades[row["trade_id"]] = trades.get(row["trade_id"]) or _view(row)
        party = Party(execution_id=row["id"], **row)
        if row["sell"]:
            trade.sell = party
        else:
            trade.buy = party
    return list(trades.values())


def _view(row: Row) -> TradeView:
    return TradeView(
        id=row["trade_id"],
        time=time_text(row["time"]),
        symbol=row["symbol"],
        price=format_price(row["price"]),
        size=row["size"],
        venue=row["venue"],
        status="busted" if row["busted"] else "corrected" if row["corrections"] else "new",
    )
