"""A symbol's trading status, which the operator sets: bands, short sale period, halts, auctions."""

from typing import Literal, Self

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field, model_validator

from pearlgate.engine.market.market import Market
from pearlgate.engine.model.news import (
    HaltTrading,
    PrimaryAuction,
    Resume,
    SetBands,
    SetShortPeriod,
)
from pearlgate.engine.model.routes import Auction
from pearlgate.engine.model.values import HALTS, Halt
from pearlgate.gateway.operations.leftovers import settle_resumption
from pearlgate.gateway.web.access import Access, Listed, Operator
from pearlgate.gateway.web.routes.books import BookView, view_of
from pearlgate.gateway.web.routes.clock import future_time
from pearlgate.gateway.web.shapes import Body, NoBody, TickPrice, TradePrice
from pearlgate.settings.types import KeyProblem, Text

router = APIRouter()


class BandsBody(Body):
    lower: TickPrice
    upper: TickPrice

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lower >= self.upper:
            raise KeyProblem("lower", "must be below upper")
        return self


class ShortPeriodBody(Body):
    active: bool


class HaltBody(Body):
    kind: Literal["regulatory", "luld_pause", "sip", "indicative_value", "operational"] = (
        "regulatory"
    )


class ResumeBody(Body):
    at: Text | None = Field(None, description="A later time on the market clock; left out, now")


class AuctionBody(Body):
    kind: Literal["open", "reopen", "close"]
    price: TradePrice
    size: int = Field(ge=0, le=2**32 - 1, description="The most that fills on each side")


class MarketWideView(BaseModel):
    halted: int = Field(description="How many symbols are halted now, for any reason")


@router.put("/market/{symbol}/bands")
async def put_bands(caller: Operator, listing: Listed, body: BandsBody) -> BookView:
    """LULD price bands. They hold in regular hours."""
    caller.run(SetBands([listing.market.symbol], body.lower, body.upper))
    return view_of(listing.market)


@router.delete("/market/{symbol}/bands")
async def withdraw_bands(caller: Operator, listing: Listed, _: NoBody = None) -> BookView:
    caller.run(SetBands([listing.market.symbol], 0, 0))
    return view_of(listing.market)


@router.put("/market/{symbol}/short-sale-period")
async def put_short_period(caller: Operator, listing: Listed, body: ShortPeriodBody) -> BookView:
    caller.run(SetShortPeriod([listing.market.symbol], body.active))
    return view_of(listing.market)


@router.post("/market/{symbol}/halt")
async def halt(caller: Operator, listing: Listed, body: HaltBody | None = None) -> BookView:
    market, kind = listing.market, (body or HaltBody()).kind
    if kind in (Halt.LULD_PAUSE, Halt.INDICATIVE_VALUE):
        _need_regular_hours(caller, f"kind: {kind} applies")
    if kind == Halt.INDICATIVE_VALUE and not market.symbol.etp:
        raise HTTPException(409, f"kind: {market.symbol.ticker} is not an exchange-traded product")
    settle_resumption(caller.gateway, market.symbol, kind)
    caller.run(HaltTrading([market.symbol], kind))
    return view_of(market)


@router.post("/market/{symbol}/resume")
async def resume(caller: Operator, listing: Listed, body: ResumeBody | None = None) -> BookView:
    """End the symbol's halts with no auction fill."""
    market, at = listing.market, (body or ResumeBody()).at
    _need_halt(market)
    time = 0 if at is None else future_time("at", at, caller.gateway.clock.now.market)
    caller.run(Resume([market.symbol], HALTS, time))
    return view_of(market)


@router.post("/market/{symbol}/auction")
async def auction(caller: Operator, listing: Listed, body: AuctionBody) -> BookView:
    """The primary market's. It fills what was routed to it; `open` and `reopen` open the symbol."""
    market = listing.market
    if body.kind != "reopen":
        _need_regular_hours(caller, f"kind: {body.kind} can run", or_later=True)
    kind = Auction.CLOSE if body.kind == "close" else Auction.OPEN
    if body.kind != "open" and market.status.awaits_ipo:
        raise HTTPException(409, "kind: only an open auction completes an IPO")
    caller.run(PrimaryAuction([market.symbol], kind, body.price, body.size))
    return view_of(market)


@router.post("/market/halt")
async def halt_all(caller: Operator, _: NoBody = None) -> MarketWideView:
    """A market-wide halt: a regulatory halt of every symbol."""
    caller.run(HaltTrading(caller.gateway.directory.symbols, Halt.MARKET_WIDE))
    return _market_wide(caller)


@router.post("/market/resume")
async def resume_all(caller: Operator, _: NoBody = None) -> MarketWideView:
    """End a market-wide halt. A symbol that has a halt of its own stays halted."""
    caller.run(Resume(caller.gateway.directory.symbols, [Halt.MARKET_WIDE], 0))
    return _market_wide(caller)


def _market_wide(caller: Access) -> MarketWideView:
    listings = caller.gateway.exchange.listings.by_ticker.values()
    return MarketWideView(halted=sum(1 for each in listings if each.market.status.halts))


def _need_regular_hours(caller: Access, what: str, or_later: bool = False) -> None:
    hours = caller.gateway.exchange.hours
    if not (hours.is_regular() or (or_later and hours.is_late())):
        raise HTTPException(409, f"{what} only {'from 09:30' if or_later else 'in regular hours'}")


def _need_halt(market: Market) -> None:
    if not market.status.halts:
        raise HTTPException(409, f"symbol: {market.symbol.ticker} is not halted")
