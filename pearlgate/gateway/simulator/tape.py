"""The away venues' quotes and the last sales that follow a walk."""

from random import Random
from typing import Any

from pearlgate.engine.market.market import Market
from pearlgate.engine.model.prices import rank_of, step_back
from pearlgate.gateway.operations.base import Caller
from pearlgate.gateway.operations.market import ReportSale, SetQuote
from pearlgate.gateway.simulator.walk import Touch

_STALE_STRIDES = 5
_SALE_CHANCE = 0.5


class Tape:
    """The tape plays the away venues. Its terms are in the engine's units, and need no parsing."""

    def __init__(self, venues: list[str], random: Random, caller: Caller) -> None:
        self._venues = venues
        self._random = random
        self._perform = caller.perform_now

    async def quote(self, market: Market, touch: Touch) -> None:
        """Only the venues that the price has left behind quote again, to spare the journal."""
        for venue in self._venues:
            old = market.away.quotes.get(venue)
            if old is None or not all(
                touch.is_near(sell, old.price(sell), _STALE_STRIDES) for sell in (False, True)
            ):
                bid, ask = (self._side(market, touch, venue, sell) for sell in (False, True))
                sides = dict(zip(("bid", "bid_size", "ask", "ask_size"), bid + ask, strict=True))
                terms: dict[str, Any] = {"symbol": market.symbol.ticker, "venue": venue, **sides}
                await self._perform(SetQuote.model_construct(**terms))

    async def withdraw(self, market: Market) -> None:
        for venue in self._venues:
            if venue in market.away.quotes:
                await self._perform(SetQuote(symbol=market.symbol.ticker, venue=venue))

    async def report_sale(self, market: Market) -> None:
        price = market.nbbo.best(self._random.random() < 0.5)
        if self._random.random() < _SALE_CHANCE and price and market.status.is_within_bands(price):
            size = market.symbol.lot * self._random.randint(1, 5)
            sale = ReportSale.model_construct(symbol=market.symbol.ticker, price=price, size=size)
            await self._perform(sale)

    def _side(self, market: Market, touch: Touch, venue: str, sell: bool) -> tuple[int, int]:
        """Return a price and a size that lock neither another venue nor this book."""
        facing = [q.price(not sell) for q in market.away.quotes.values() if q.venue != venue]
        facing += [price for price, _ in market.book.side(not sell).depth.levels(1)]
        ranks = [step_back(rank_of(sell, price)) for price in facing if price]
        wanted = touch.behind(sell, self._random.randint(0, 3))
        price = abs(min([rank_of(sell, wanted), *ranks]))
        if not touch.lowest <= price <= touch.highest:
            return 0, 0
        return price, market.symbol.lot * self._random.randint(1, 10)
