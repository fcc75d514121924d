"""The national best bid and offer: the ABBO and this book's round lots. 0 is a missing side."""

from typing import final

from pearlgate.engine.market.away import Away
from pearlgate.engine.matching.book import Book
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import rank_of
from pearlgate.engine.model.values import NbboRole


@final
class Nbbo:
    def __init__(self, book: Book, away: Away, setter_size: int) -> None:
        self._book = book
        self._away = away
        self._setter_size = setter_size

    def best(self, sell: bool, with_pegs: bool = True) -> int:
        own, away = self._own(sell, with_pegs), self._away.best(sell)
        return own if _is_better(sell, own, away) else away

    def role_of(self, order: Order) -> str:
        """What an order that is about to be shown does to the NBBO."""
        sell, price = order.sell, order.shown_price
        if order.shown_size < order.symbol.lot:
            return NbboRole.NONE
        away = self._away.best(sell)
        if _is_better(sell, away, price) or not _is_better(sell, price, self._own(sell, True)):
            return NbboRole.NONE
        with_size = order.shown_size >= self._setter_size
        if price == away:
            return NbboRole.JOINER_WITH_SIZE if with_size else NbboRole.JOINER
        return NbboRole.SETTER_WITH_SIZE if with_size else NbboRole.SETTER

    def _own(self, sell: bool, with_pegs: bool) -> int:
        return self._book.side(sell).depth.round_lot_price(self._book.symbol.lot, with_pegs)


def _is_better(sell: bool, price: int, than: int) -> bool:
    return price != 0 and (than == 0 or rank_of(sell, price) > rank_of(sell, than))
