"""The national best bid and offer. A price of 0 is a missing side."""

from typing import final

from pearlgate.engine.matching.book import Book
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.values import NbboRole


@final
class Nbbo:
    def __init__(self, book: Book, setter_size: int) -> None:
        self._book = book
        self._setter_size = setter_size

    def best(self, sell: bool) -> int:
        return self._book.side(sell).depth.round_lot_price(self._book.symbol.lot)

    def role_of(self, order: Order) -> str:
        """What an order that is about to be shown does to the NBBO."""
        best = self.best(order.sell)
        improves = best == 0 or order.rank(order.shown_price) > order.rank(best)
        if order.leaves < order.symbol.lot or not improves:
            return NbboRole.NONE
        return NbboRole.SETTER_WITH_SIZE if order.leaves >= self._setter_size else NbboRole.SETTER
