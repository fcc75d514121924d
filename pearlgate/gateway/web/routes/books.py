"""Public market data."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from pearlgate.engine.book.book import Side
from pearlgate.engine.market.market import Market
from pearlgate.engine.market.sales import LatestSale
from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.venues import Quote
from pearlgate.gateway.web.access import Anyone
from pearlgate.gateway.web.shapes import Page, Paging, Parameters, price_text

router = APIRouter()

_ALL_LEVELS = 10**9


class Level(BaseModel):
    price: str
    size: int


class Best(BaseModel):
    bid: str | None
    ask: str | None


class QuoteView(Best):
    bid_size: int
    ask_size: int


class Bands(BaseModel):
    lower: str
    upper: str


class BookView(BaseModel):
    symbol: str
    lot: int = Field(description="The shares in a round lot")
    bids: list[Level]
    asks: list[Level]
    nbbo: Best
    abbo: Best
    quotes: dict[str, QuoteView] = Field(description="The away venues', by letter")
    last_sale: Level | None = Field(description="The latest sale, of any size")
    valid_last_sale: Level | None = Field(
        description="The latest of a round lot or more, from which the trading collar measures"
    )
    prior_close: str | None
    status: str = Field(description="closed, queuing, early, opening, open, late, halted or ipo")
    halts: list[str]
    bands: Bands | None
    short_sale_period: bool


class BookQuery(Parameters):
    depth: int | None = Field(None, ge=1, le=_ALL_LEVELS, description="Levels a side")


@router.get("/books/{symbol}")
async def get_book(caller: Anyone, symbol: str, query: Annotated[BookQuery, Query()]) -> BookView:
    """Displayed levels, best first."""
    return view_of(caller.listing(symbol).market, query.depth or _ALL_LEVELS)


@router.get("/symbols")
async def list_symbols(caller: Anyone, query: Paging) -> Page[BookView]:
    """Each symbol's book, one level deep, in the order of the symbols file."""
    listings = list(caller.gateway.exchange.listings.by_ticker.values())
    end = query.after + query.limit
    books = [view_of(each.market, 1) for each in listings[query.after : end]]
    return Page(items=books, next=end if end < len(listings) else None)


def view_of(market: Market, depth: int = 10) -> BookView:
    nbbo, away, status = market.nbbo, market.away, market.status
    bands = Bands(lower=format_price(status.lower), upper=format_price(status.upper))
    return BookView(
        symbol=market.symbol.ticker,
        lot=market.symbol.lot,
        bids=_levels(market.book.bids, depth),
        asks=_levels(market.book.asks, depth),
        nbbo=Best(bid=price_text(nbbo.best(False)), ask=price_text(nbbo.best(True))),
        abbo=Best(bid=price_text(away.bid), ask=price_text(away.ask)),
        quotes={venue: _quote(away.quotes[venue]) for venue in sorted(away.quotes)},
        last_sale=_sale(market.last_print),
        valid_last_sale=_sale(market.last_sale),
        prior_close=price_text(market.prior_close),
        status=status.name(),
        halts=list(status.halts),
        bands=bands if status.upper else None,
        short_sale_period=status.short_period,
    )


def _levels(side: Side, depth: int) -> list[Level]:
    return [Level(price=format_price(price), size=size) for price, size in side.depth.levels(depth)]


def _sale(sale: LatestSale) -> Level | None:
    return Level(price=format_price(sale.price), size=sale.size) if sale.size else None


def _quote(quote: Quote) -> QuoteView:
    return QuoteView(
        bid=price_text(quote.price(False)),
        ask=price_text(quote.price(True)),
        bid_size=quote.bid_size,
        ask_size=quote.ask_size,
    )
