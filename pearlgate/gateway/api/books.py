"""Public market data."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field

from pearlgate.engine.matching.book import Side
from pearlgate.engine.model.prices import format_price
from pearlgate.gateway.api.access import Caller
from pearlgate.gateway.api.shapes import Parameters, price_text

router = APIRouter()

_ALL_LEVELS = 10**9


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


class BookQuery(Parameters):
    depth: int | None = Field(None, ge=1, le=_ALL_LEVELS, description="Levels a side")


@router.get("/books/{symbol}")
async def get_book(symbol: str, caller: Caller, query: Annotated[BookQuery, Query()]) -> BookView:
    """Displayed levels, best first."""
    matchers = caller.venue.exchange.matchers
    matcher = matchers.get(symbol)
    if matcher is None:
        hint = f"; did you mean {symbol.upper()!r}?" if symbol.upper() in matchers else ""
        raise HTTPException(404, f"symbol: {symbol!r} is not listed{hint}")
    nbbo, depth = matcher.nbbo, query.depth or _ALL_LEVELS
    return BookView(
        symbol=symbol,
        bids=_levels(matcher.book.bids, depth),
        asks=_levels(matcher.book.asks, depth),
        nbbo=Best(bid=price_text(nbbo.best(False)), ask=price_text(nbbo.best(True))),
        status="ipo" if matcher.book.symbol.ipo else "open",
    )


def _levels(side: Side, depth: int) -> list[Level]:
    return [Level(price=format_price(price), size=size) for price, size in side.depth.levels(depth)]
