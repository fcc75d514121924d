"""The other venues' quotes in one symbol, and the best of them, the ABBO."""

from typing import final

from pearlgate.engine.model.prices import UNBOUNDED, rank_of
from pearlgate.engine.model.routes import Route
from pearlgate.engine.model.venues import Quote


@final
class Away:
    """Shares that a routed order is on its way to take no longer count as quoted."""

    def __init__(self) -> None:
        self.quotes: dict[str, Quote] = {}
        self.bid = 0
        self.ask = 0
        self._claims: dict[tuple[str, bool, int], int] = {}  # by venue, quoted side and price

    def set(self, quote: Quote) -> None:
        if quote.bid_size or quote.ask_size:
            self.quotes[quote.venue] = quote
        else:
            self.quotes.pop(quote.venue, None)
        self._find_best()

    def clear(self) -> None:
        self.quotes.clear()
        self._find_best()

    def claim(self, route: Route, shares: int) -> None:
        """Fewer than zero give shares back."""
        key = route.venue, not route.order.sell, route.price
        self._claims[key] = self._claims.get(key, 0) + shares
        if self._claims[key] == 0:
            del self._claims[key]
        self._find_best()

    def available(self, quote: Quote, sell: bool) -> int:
        claimed = self._claims.get((quote.venue, sell, quote.price(sell)), 0) if self._claims else 0
        return max(quote.size(sell) - claimed, 0)

    def at_best(self, sell: bool) -> list[Quote]:
        """In the order of their letters, which stands in for the venue's routing table."""
        quotes, best = [self.quotes[venue] for venue in sorted(self.quotes)], self.best(sell)
        return [each for each in quotes if each.price(sell) == best and self.available(each, sell)]

    def best(self, sell: bool) -> int:
        return self.ask if sell else self.bid

    def locking_rank(self, sell: bool) -> int:
        """The rank at which an order on this side would lock the ABBO."""
        contra = self.best(not sell)
        return rank_of(sell, contra) if contra else UNBOUNDED

    def _find_best(self) -> None:
        quotes = self.quotes.values()
        self.bid = max([each.bid for each in quotes if self.available(each, False)], default=0)
        self.ask = min([each.ask for each in quotes if self.available(each, True)], default=0)
