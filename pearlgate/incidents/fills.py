"""Which of a log's fills the house can make, and on what terms. It must obey the book's rules."""

from itertools import takewhile
from typing import Any

from pearlgate.engine.acceptance.fields import check_order_price
from pearlgate.engine.model.prices import format_price, round_back
from pearlgate.engine.risk.limits import PRICE_RANGES
from pearlgate.incidents.book import Book, ClientOrder
from pearlgate.incidents.conversation import MOMENT
from pearlgate.incidents.events import Event
from pearlgate.incidents.notes import Notes
from pearlgate.settings.rules import MOST_ACTIONS

Keys = dict[str, Any]

MOST_AT_ONCE = MOST_ACTIONS // 2 - 1  # fills before a request, and again as it arrives
_SOON_SECONDS = 1.0


class Fills:
    """Each method trades in the book, and returns the keys of the actions that would do so."""

    def __init__(self, book: Book, done: set[Event], notes: Notes) -> None:
        self.made: list[Event] = []  # since the plan last emptied it
        self.other_side: dict[Event, Event] = {}  # of a trade between two of the client's orders
        self._book, self._done, self._notes = book, done, notes

    def at_rest(self, order: ClientOrder, fill: Event) -> Keys | None:
        if not self._is_possible(order, fill, self._book.ahead_of(order)):
            return None
        if fill.price != order.terms.price:
            text = "a resting order trades at its own price, so this fill is at the order's limit"
            self._notes.differ(fill.line, text)
        return self._make(order, fill, order.terms.price)

    def on_arrival(self, order: ClientOrder, answer: Event) -> list[Keys]:
        """The house rests at each price just before the order runs, so the best trades first.

        The client's own orders on the other side trade too, in their turn, and need no action.
        """
        if order.terms.post_only:
            return []
        actions, rank = [], order.terms.rank
        own = self._book.crossed_by(order)
        for fill in sorted(self._arriving(order, answer), key=lambda each: rank(each.price)):
            while own and rank(own[0].terms.price) <= rank(fill.price):
                self._with_own(order, own.pop(0), answer)
            if fill in self._done:
                continue
            self._done.add(fill)
            price = self._arrival_price(order, fill)
            if self._is_possible(order, fill, self._book.reaching(order, price)):
                actions.append(self._make(order, fill, price))
                self._check_protection(order, price, fill)
                if fill.time - answer.time >= MOMENT:
                    text = "the fill comes with the acknowledgement, or it could not have its price"
                    self._notes.differ(fill.line, text)
        for other in own:
            self._with_own(order, other, answer)
        return actions

    def _arriving(self, order: ClientOrder, answer: Event) -> list[Event]:
        """Return the fills that the order must get as it arrives, since it could not at rest."""
        later = self._still_to_come(order, answer)
        if order.is_immediate():
            return [each for each in later if each.kind == "fill"][:MOST_AT_ONCE]
        fills = list(takewhile(lambda each: each.kind == "fill", later))[:MOST_AT_ONCE]
        while fills and not self._took_liquidity(order, answer, fills):
            fills.pop()
        return fills

    def _still_to_come(self, order: ClientOrder, answer: Event) -> list[Event]:
        return [e for e in order.request.later if e.place > answer.place and e not in self._done]

    def _with_own(self, order: ClientOrder, other: ClientOrder, answer: Event) -> None:
        size, found = min(order.leaves, other.leaves), []
        for side in (other, order) if size else ():
            fills = (
                each
                for each in self._still_to_come(side, answer)
                if (each.kind, each.size, each.price) == ("fill", size, other.terms.price)
            )
            if fill := next(fills, None):
                found.append(fill)
            else:
                text = f"the order will trade with the client's own {other.name}, which it crosses"
                self._notes.differ(answer.line, text)
            self._book.fill(side, size, fill)
        self._done.update(found)
        self.other_side.update(zip(found, reversed(found), strict=True) if len(found) > 1 else ())
        self.made += sorted(found, key=lambda each: each.place)

    def _took_liquidity(self, order: ClientOrder, answer: Event, fills: list[Event]) -> bool:
        """Say whether the last of these shows that the order traded on arrival."""
        last = fills[-1]
        is_better = order.terms.rank(last.price) < order.limit()
        removed = last.message[9730].startswith(("R", "e", "f")) or last.message[851] == "2"
        is_next = last.place - answer.place == len(fills)
        wait = last.time - answer.time
        return (is_better and (is_next or wait < _SOON_SECONDS)) or (removed and wait < MOMENT)

    def _arrival_price(self, order: ClientOrder, fill: Event) -> int:
        on_tick = -round_back(-order.terms.rank(fill.price))
        price = abs(min(on_tick, order.limit())) or fill.price
        if price != fill.price:
            text = (
                "the price is between ticks or beyond the limit, so the nearest that is not is used"
            )
            self._notes.differ(fill.line, text)
        return price

    def _is_possible(self, order: ClientOrder, fill: Event, ahead: ClientOrder | None) -> bool:
        if not order.leaves:
            why = "the order has no shares open by then"
        elif check_order_price(order.terms, order.terms.price):
            why = "the order has no price that Pearl takes"
        elif order.terms.is_pegged():
            why = "a pegged order takes its price from quotes that the log does not show"
        elif ahead:
            why = f"the client's own {ahead.name} is ahead of the order, and would trade first"
        elif fill.size < min(order.terms.rare.min_qty, order.leaves):
            why = "it is less than the order's MinQty (110)"
        else:
            return True
        self._notes.differ(fill.line, f"the fill is left out, since {why}")
        return False

    def _make(self, order: ClientOrder, fill: Event, price: int) -> Keys:
        size = min(fill.size, order.leaves)
        if size < fill.size:
            self._notes.differ(fill.line, "the fill is cut to the shares that the order has open")
        self._book.fill(order, size, fill)
        self.made.append(fill)
        return {"size": size, "price": format_price(price), "through": True}

    def _check_protection(self, order: ClientOrder, price: int, fill: Event) -> None:
        limit = order.terms.price
        allowance = next(each for each in PRICE_RANGES if limit < each.below).default
        most = max(price * allowance.percent // 100, allowance.dollars)
        if limit and abs(limit - price) >= most:
            text = "widen price_protection in [[risk]], since the limit is so far beyond this fill"
            self._notes.require(fill.line, text)
