"""Public market data."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel

from pearlgate.engine.matching.book import Side
from pearlgate.engine.model.prices import format_price
from pearlgate.gateway.api.access import Caller
from pearlgate.gateway.api.shapes import price_text

router = APIRouter()


class Level(BaseModel):
    price: str
    size: int


class Best(BaseModel):
    bid: str | None
    ask: str | None


class BookView(BaseModel):
    symbol: str
    bids: list[Level]
    asks: list[Level]
    nbbo: Best
    status: Literal["open", "ipo"]
    bands: None = None


@router.get("/books/{symbol}")
async def get_book(
    symbol: str, caller: Caller, depth: Annotated[int, Query(ge=1, le=10**9)] = 10**9
) -> BookView:
    """Displayed levels, best first."""
    matcher = caller.venue.exchange.matchers.get(symbol)
    if matcher is None:
        raise HTTPException(404, f"symbol: {symbol!r} is not listed")
    nbbo = matcher.nbbo
    return BookView(
        symbol=symbol,
        bids=_levels(matcher.book.bids, depth),
        asks=_levels(matcher.book.asks, depth),
        nbbo=Best(bid=price_text(nbbo.best(False)), ask=price_text(nbbo.best(True))),
        status="ipo" if matcher.book.symbol.ipo else "open",
    )


def _levels(side: Side, depth: int) -> list[Level]:
    return [Level(price=format_price(price), size=size) for price, size in side.depth.levels(depth)]
