"""All that is known of one symbol's market."""

from typing import final

from pearlgate.engine.market.away import Away
from pearlgate.engine.market.nbbo import Nbbo
from pearlgate.engine.market.pegs import PegReference
from pearlgate.engine.matching.book import Book
from pearlgate.engine.model.prices import rank_of
from pearlgate.engine.model.reference import Symbol


@final
class Market:
    def __init__(self, symbol: Symbol, setter_size: int) -> None:
        self.symbol = symbol
        self.book = Book(symbol)
        self.away = Away()
        self.nbbo = Nbbo(self.book, self.away, setter_size)
        self.pegs = PegReference(self.nbbo)
        # The consolidated last sale, which this book's own trades count toward.
        self.last_price = 0
        self.last_size = 0

    def record_sale(self, price: int, size: int) -> None:
        self.last_price, self.last_size = price, size

    def is_crossed_by(self, sell: bool) -> bool:
        """Whether this side's national best crosses the away quotes of the other."""
        best = self.nbbo.best(sell)
        return best != 0 and rank_of(sell, best) > self.away.locking_rank(sell)
