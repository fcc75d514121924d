"""All that is known of one symbol's market."""

from typing import final

from pearlgate.engine.market.away import Away
from pearlgate.engine.market.hours import Hours
from pearlgate.engine.market.nbbo import Nbbo
from pearlgate.engine.market.pegs import PegReference
from pearlgate.engine.market.sales import RecentSales
from pearlgate.engine.market.status import Status
from pearlgate.engine.matching.book import Book
from pearlgate.engine.model.prices import rank_of
from pearlgate.engine.model.reference import Symbol


@final
class Market:
    def __init__(self, symbol: Symbol, hours: Hours, setter_size: int) -> None:
        self.symbol = symbol
        self.status = Status(hours, symbol.ipo)
        self.book = Book(symbol)
        self.away = Away()
        self.nbbo = Nbbo(self.book, self.away, setter_size)
        self.pegs = PegReference(self.nbbo)
        # The consolidated last sale, which this book's own trades count toward.
        self.last_price = 0
        self.last_size = 0
        self.sales = RecentSales()
        self.prior_close = symbol.close
        self.next_close = 0  # the closing auction's price, or else the last of regular hours
        self.changed = False  # since the journal last took its state

    def end_day(self) -> None:
        self.prior_close = self.next_close or self.prior_close
        self.last_price = self.last_size = self.next_close = 0
        self.sales = RecentSales()
        self.status.clear()
        self.away.clear()

    def record_sale(self, price: int, size: int, now: int) -> None:
        self.sales.add(now, price)
        self.last_price, self.last_size = price, size
        self.changed = True
        if self.status.hours.is_regular() and not self.status.closed_at_primary:
            self.next_close = price

    def is_crossed_by(self, sell: bool) -> bool:
        """Whether this side's national best crosses the away quotes of the other."""
        best = self.nbbo.best(sell)
        return best != 0 and rank_of(sell, best) > self.away.locking_rank(sell)
