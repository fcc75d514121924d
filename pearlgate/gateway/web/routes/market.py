"""The market outside, which the operator plays."""

from typing import Self

from fastapi import APIRouter, HTTPException
from pydantic import model_validator

from pearlgate.engine.model.news import LastSale, SetQuote
from pearlgate.engine.model.venues import THIS_VENUE, VENUES, Quote
from pearlgate.gateway.web.access import Listed, Operator
from pearlgate.gateway.web.routes.books import BookView, view_of
from pearlgate.gateway.web.shapes import Body, Shares, TickPrice, TradePrice
from pearlgate.settings.types import KeyProblem

router = APIRouter()


class QuoteBody(Body):
    bid: TickPrice | None = None
    bid_size: Shares | None = None
    ask: TickPrice | None = None
    ask_size: Shares | None = None

    @model_validator(mode="after")
    def _size_needs_price(self) -> Self:
        for side in ("bid", "ask"):
            if getattr(self, side) is None and getattr(self, f"{side}_size") is not None:
                raise KeyProblem(side, f"missing; {side}_size needs it")
        return self


class SaleBody(Body):
    price: TradePrice
    size: Shares


def away_venue(letter: str) -> str:
    if letter not in VENUES or letter == THIS_VENUE:
        choices = " ".join(each for each in VENUES if each != THIS_VENUE)
        raise HTTPException(404, f"venue: {letter!r} is not an away venue; they are {choices}")
    return letter


@router.put("/market/{symbol}/quotes/{venue}")
async def put_quote(caller: Operator, listing: Listed, venue: str, body: QuoteBody) -> BookView:
    """Replace a venue's quote. A side left out is withdrawn; a size left out is a round lot."""
    symbol = listing.market.symbol
    bid_size = (body.bid_size or symbol.lot) if body.bid else 0
    ask_size = (body.ask_size or symbol.lot) if body.ask else 0
    quote = Quote(away_venue(venue), body.bid or 0, bid_size, body.ask or 0, ask_size)
    caller.run(SetQuote([symbol], quote))
    return view_of(listing.market)


@router.post("/market/{symbol}/trades")
async def post_sale(caller: Operator, listing: Listed, body: SaleBody) -> BookView:
    """A consolidated last sale."""
    caller.run(LastSale([listing.market.symbol], body.price, body.size))
    return view_of(listing.market)
