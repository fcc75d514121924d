"""What every member may know: the listed symbols, and this book's trades without their parties."""

from fastapi import APIRouter
from pydantic import BaseModel

from pearlgate.engine.model.venues import PEARL
from pearlgate.gateway.operations.trades import trades_of
from pearlgate.gateway.web.access import Anyone
from pearlgate.gateway.web.routes.books import BookView, view_of
from pearlgate.gateway.web.shapes import Page, Paging, page_of
from pearlgate.history.sqlite.queries import Filters

router = APIRouter()


class Print(BaseModel):
    id: int
    time: str
    price: str
    size: int
    status: str


@router.get("/symbols")
async def list_symbols(caller: Anyone, query: Paging) -> Page[BookView]:
    """Each symbol's book, one level deep, in the order of the symbols file."""
    listings = list(caller.gateway.exchange.listings.by_ticker.values())
    end = query.after + query.limit
    books = [view_of(each.market, 1) for each in listings[query.after : end]]
    return Page(items=books, next=end if end < len(listings) else None)


@router.get("/tape/{symbol}")
async def list_prints(caller: Anyone, symbol: str, query: Paging) -> Page[Print]:
    """Today's trades on this book, oldest first."""
    filters: Filters = {"symbol": caller.listing(symbol).market.symbol.ticker, "venue": PEARL}
    rows = await caller.gateway.history.fills(filters, None, query.after, query.limit + 1)
    prints = [Print.model_validate(each, from_attributes=True) for each in trades_of(rows)]
    return page_of(prints, query.limit, lambda each: each.id)
