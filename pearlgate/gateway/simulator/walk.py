from collections.abc import Collection
from dataclasses import dataclass
from random import Random

from pearlgate.engine.market.market import Market
from pearlgate.engine.model.prices import (
    MAX_PRICE,
    MIN_PRICE,
    rank_of,
    round_back,
    step_back,
    tick_at,
)

_STRIDES_IN_PRICE = 20_000  # half a basis point
_REVERSION_STRIDES = 200  # so many strides from the close, every move is toward it


@dataclass(frozen=True)
class Touch:
    """The touch is a bid and an offer one tick apart. The simulator never quotes inside it."""

    bid: int
    ask: int
    stride: int
    lowest: int
    highest: int

    def behind(self, sell: bool, strides: int) -> int:
        rank = round_back(rank_of(sell, self.ask if sell else self.bid) - strides * self.stride)
        return min(-rank, self.highest) if sell else max(rank, self.lowest)

    def is_near(self, sell: bool, price: int, strides: int) -> bool:
        ends = self.behind(sell, 0), self.behind(sell, strides)
        return min(ends) <= price <= max(ends)


class Walk:
    """A walk moves one symbol's touch at random, and drifts back toward the prior close."""

    def __init__(self, market: Market, venues: Collection[str], random: Random) -> None:
        self.market = market
        self.touch: Touch | None = None
        self._venues = venues
        self._random = random
        self._start = 0

    def step(self) -> Touch | None:
        """Return None if there is no price to start from, or no room between the limits."""
        market, away = self.market, self.market.away
        price = self.touch.bid if self.touch else away.bid or market.last_sale.price
        price = price or market.prior_close
        if not price:
            return None
        self._start = self._start or price
        stride = max(tick_at(price), price // _STRIDES_IN_PRICE)
        drift = (price - (market.prior_close or self._start)) / (stride * _REVERSION_STRIDES)
        direction = 1 if self._random.uniform(-1, 1) > drift else -1
        price += direction * stride * self._random.choice((0, 1, 1, 2))

        lowest = max(MIN_PRICE, -market.status.band_rank(True))
        highest = min(MAX_PRICE, market.status.band_rank(False))
        # Quotes that the operator has set on other venues hold the price as bands do.
        others = [quote for venue, quote in away.quotes.items() if venue not in self._venues]
        floor = max([lowest, *(quote.bid for quote in others if quote.bid_size)])
        ceiling = min([highest, *(quote.ask for quote in others if quote.ask_size)])
        self.touch = None
        if floor < ceiling:
            bid = min(max(round_back(price), floor), step_back(ceiling))
            self.touch = Touch(bid, bid + tick_at(bid), stride, lowest, highest)
        return self.touch
