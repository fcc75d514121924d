"""The other venues' quotes in one symbol, and the best of them, the ABBO."""

from typing import final

from pearlgate.engine.model.prices import UNBOUNDED, rank_of
from pearlgate.engine.model.venues import Quote


@final
class Away:
    def __init__(self) -> None:
        self.quotes: dict[str, Quote] = {}
        self.bid = 0
        self.ask = 0

    def set(self, quote: Quote) -> None:
        if quote.bid_size or quote.ask_size:
            self.quotes[quote.venue] = quote
        else:
            self.quotes.pop(quote.venue, None)
        quotes = self.quotes.values()
        self.bid = max([each.bid for each in quotes if each.bid_size], default=0)
        self.ask = min([each.ask for each in quotes if each.ask_size], default=0)

    def best(self, sell: bool) -> int:
        return self.ask if sell else self.bid

    def locking_rank(self, sell: bool) -> int:
        """The rank at which an order on this side would lock the ABBO."""
        contra = self.best(not sell)
        return rank_of(sell, contra) if contra else UNBOUNDED
