"""Finding the standing rule that answers a request. Most requests match none, so that is cheap."""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from pearlgate.engine.book.open_orders import OpenOrders
from pearlgate.engine.model.amendments import Cancel, Modify
from pearlgate.engine.model.commands import Command, Request
from pearlgate.engine.model.requests import NewOrder

Answer = Callable[[Request], None]

HIGHEST: Final = 1 << 60  # above every size and price that a rule can name
# A request's key has the side in its lowest three bits, and the symbol's id above them.
_SIDE_BITS: Final = 7
_NO_SIDE: Final = 4


@final
class Filter:
    """A filter is one rule's `when`, in integers. A new one lets everything pass."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer
        self.mask: i64 = 0  # the bits of a request's key that must equal `key`
        self.key: i64 = 0
        self.least_size: i64 = 0
        self.most_size: i64 = HIGHEST
        self.least_price: i64 = 0
        self.most_price: i64 = HIGHEST
        self.client_id: str | None = None
        self.nth: i64 = 0
        self.seen: i64 = 0  # the requests that have met its other terms

    def set_symbol(self, symbol_id: i64) -> None:
        self.mask |= ~_SIDE_BITS
        self.key |= symbol_id << 3

    def set_side(self, marking: i64) -> None:
        self.mask |= _SIDE_BITS
        self.key |= marking


@final
class SessionFilters:
    """These are one session's filters for each type of request, with the first rule's first."""

    def __init__(self) -> None:
        self.new_order: list[Filter] = []
        self.replace: list[Filter] = []
        self.cancel: list[Filter] = []


@final
class RuleIndex:
    """The index files the rules in force by session and by type of request."""

    def __init__(self, orders: OpenOrders) -> None:
        self.active = False  # all that a request looks at while there is no rule
        self._orders = orders
        self._sessions: list[SessionFilters] = []

    def file(self, sessions: list[SessionFilters]) -> None:
        """Replace all the filters. The list has an entry for each session of the directory."""
        self._sessions = sessions
        self.active = any(each.new_order or each.replace or each.cancel for each in sessions)

    def find(self, request: Command) -> Filter | None:
        """A replace is judged by its new terms, and a cancel by those of its order."""
        if isinstance(request, NewOrder):
            filters, new = self._sessions[request.session.index].new_order, request.order
            key = _key(new.symbol.id, i64(new.marking))
            return _first(filters, request, key, new.size, new.price)
        if isinstance(request, Modify):
            filters = self._sessions[request.session.index].replace
            if len(filters) == 0:
                return None
            price = request.price
            if price is None:
                order = self._orders.find(request)
                price = 0 if order is None else order.price
            key = _key(request.symbol.id, request.marking)
            return _first(filters, request, key, request.size, price)
        if isinstance(request, Cancel):
            filters = self._sessions[request.session.index].cancel
            if len(filters) == 0:
                return None
            order = self._orders.find(request)
            if order is None:
                return _first(filters, request, _key(request.symbol.id, _NO_SIDE), 0, 0)
            key = _key(order.symbol.id, i64(order.marking))
            return _first(filters, request, key, order.size, order.price)
        return None


def _key(symbol_id: i64, marking: i64) -> i64:
    return symbol_id << 3 | marking & _SIDE_BITS


def _bounded(value: int) -> i64:
    """A request holds whatever was sent, which may not fit a machine's word."""
    if 0 <= value <= HIGHEST:  # As a conditional expression, mypyc would box the result.
        return i64(value)
    return 0


def _first(
    filters: list[Filter], request: Request, key: i64, sent_size: int, sent_price: int
) -> Filter | None:
    """Every rule counts the request toward its `nth`, even if an earlier rule answers it."""
    size, price = _bounded(sent_size), _bounded(sent_price)
    found: Filter | None = None
    for each in filters:
        if key & each.mask != each.key:
            continue
        if size < each.least_size or size > each.most_size:
            continue
        if price < each.least_price or price > each.most_price:
            continue
        client_id = each.client_id
        if client_id is not None and client_id != request.client_id:
            continue
        each.seen += 1
        if found is None and (each.nth == 0 or each.nth == each.seen):
            found = each
    return found
