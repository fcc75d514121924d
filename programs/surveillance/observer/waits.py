"""An order that had to wait has its price checked once, when it may first trade (Risk guide 2).

At an opening or re-opening that is before the cross, unless the far side of the NBBO is then
missing or crosses the away quotes. Otherwise it is as the order enters the book.
"""

from surveillance.members import SYMBOLS
from surveillance.observer import protections
from surveillance.units import LOT

_CANCELS = {"W": "N", "0": "0"}  # the cancel for each reject
_BEFORE_THE_CROSS = "IATN0@#"  # the cancels that can come before any waiting order has moved


class Waits:
    def __init__(self, observer):
        self.o = observer
        self.unchecked = {}  # by id
        self._states = dict.fromkeys(SYMBOLS, (False, False))  # whether halted, and whether open
        self._opening = {}  # the symbols whose cross is still to come, and whether they re-open

    def add(self, order):
        self.unchecked[order.id] = order

    def forget(self, order):
        self.unchecked.pop(order.id, None)

    def modified(self, order, standing):
        o = self.o
        if standing.modify:  # The primary market has taken it. What comes back is as an arrival.
            route = standing.routes[0]
            if order.leaves > route.size or order.price != route.price:
                self.add(order)
        elif o.causes.requests.renews:
            arrives = protections.trades_on_arrival(o.tapes[order.symbol], order)
            (self.forget if arrives else self.add)(order)

    def causes(self, tape, order):
        """The codes with which it may be cancelled at this moment."""
        if order.id not in self.unchecked or not _is_eligible(tape, order):
            return []
        return [code for _, code in self._failures(tape, order, tape.national(not order.sell))]

    def before(self, event, copy):
        if not self.unchecked or (order := self.o.orders.get(event.order)) is None:
            return
        tape = self.o.tapes[order.symbol]
        self._follow(tape)
        if event.kind == "fill":
            if copy is None or copy.venue != "H":
                return
            sides = [each.order for each in self.o.step.copies if each.trade == copy.trade]
        else:
            sides = [order.id]
        entering = [self.unchecked[each] for each in sides if each in self.unchecked]
        reopens = self._opening.get(tape.name)
        if reopens is not None and _follows_checks(event, reopens or entering):
            self._open(tape, self._opening.pop(tape.name))
        if event.kind in ("fill", "priced", "routed") or (event.kind == "shifted" and order.pegged):
            for each in entering:
                if each.id in self.unchecked and _is_eligible(tape, each):
                    self._check(tape, each, _far_side(tape, each, reopens))

    def conclude(self):
        for tape in self.o.tapes.values():
            self._follow(tape)
        self._opening.clear()

    def _follow(self, tape):
        was_halted, was_open = self._states[tape.name]
        halted, is_open = self._states[tape.name] = bool(tape.halts), tape.is_open()
        if not halted and (was_halted or (is_open and not was_open)):
            self._opening[tape.name] = was_halted

    def _open(self, tape, reopens):
        for order in list(self.unchecked.values()):
            if order.symbol != tape.name or not _is_eligible(tape, order):
                continue
            far, own = _far_side(tape, order, reopens), tape.best[order.sell]
            crossed = far and own and order.sign * (own - far) > 0
            if far and not crossed and not self.o.causes.standings[order.id].is_at_auction():
                self._check(tape, order, far)

    def _check(self, tape, order, far):
        self.forget(order)
        self.o.count("prices checked after a wait")
        for rule, code in self._failures(tape, order, far):
            self.o.violation(rule, f"{order} has waited, and was not cancelled {code}", tape)

    def _failures(self, tape, order, far):
        if protections.is_early_restricted(self.o, order):
            yield "ban", "@"
        for rule, code in protections.fail_price(self.o, tape, order, far):
            yield rule, _CANCELS[code]


def _is_eligible(tape, order):
    return not tape.halts and protections.trades_on_arrival(tape, order)


def _follows_checks(event, of_a_waiting_order):
    """Whether the event shows that the cross, or the entry that follows it, has begun."""
    if event.kind == "cancelled":
        return event.code in "1234" or (of_a_waiting_order and event.code not in _BEFORE_THE_CROSS)
    is_away = event.kind == "other" or (event.kind == "shifted" and event.routes)
    return of_a_waiting_order and not is_away


def _far_side(tape, order, reopens):
    """A re-opening leaves out this book's quotes that an away quote has crossed in the halt."""
    own = tape.best[order.sell]
    if not (reopens and own):
        return tape.national(not order.sell)
    entries = tape.book[not order.sell]
    shown = [(order.sign * each.shown, each.size) for each in entries if each.shown]
    prices, total = [tape.best[not order.sell]], 0
    for rank, size in sorted(each for each in shown if each[0] >= order.sign * own):
        total += size
        if total >= LOT:
            prices.append(abs(rank))
            break
    return min(filter(None, prices), key=lambda price: order.sign * price, default=None)
