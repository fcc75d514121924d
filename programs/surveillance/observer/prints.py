"""Each trade is published once: an Order Execution for each displayed side, or else a Trade.

The audit trail says which shares were displayed. An order that leaves the book to be repriced,
modified or re-opened is on display until it is cancelled, routed, idle or queued, and its displayed
shares trade first.
"""

from surveillance.evidence import Message

_PRINTS = ("execution", "trade", "bust")
_ADDED = "AEF"  # the first letter of a maker's liquidity code
_REPORTABLE = 1


class Prints:
    """One symbol's trades, corrections and busts."""

    def __init__(self, observer, symbol, copies):
        self.o, self.tape, self._copies = observer, observer.tapes[symbol], copies
        self._symbol = symbol
        self._latest = {}  # by trade id: its last Trade message, were it to have one
        self._owed = []  # each print as a Trade or a Trade Cancel, and its Order Executions

    def judge(self, events, book, dom, tom, is_down, was_down):
        """`book` is as the step began. A failed engine's prints wait for its return."""
        copies = [self._copies.of_event.get(event.number) for event in events]
        if any(copy and copy.trade for copy in copies):
            self._owe(events, copies, book)
        dom, tom = ([each for each in feed if each.kind in _PRINTS] for feed in (dom, tom))
        if not (dom or tom) and (is_down or not self._owed):
            return
        sales = []
        for whole, executions in self._owed:
            late = was_down and next((m for m in dom if m == whole._replace(time=m.time)), None)
            if late:
                self.o.excuse("feeds: a trade in an outage is published late, and as a Trade")
                whole, executions = late, []
            self._expect(whole, executions, dom)
            if self._latest[whole.trade].flags:  # only those that are reportable (ToM 4.7)
                sales.append(whole)
        self._owed = []
        for message in dom:
            self.o.violation("trade print", f"{message} matches no trade", self.tape)
        if tom != sales:
            heard, wanted = ("; ".join(map(str, each)) for each in (tom, sales))
            self.o.violation("top of market", f"ToM has [{heard}], not [{wanted}]", self.tape)

    def _expect(self, whole, executions, dom):
        for message in executions or [whole]:
            if message in dom:
                dom.remove(message)
                self.o.count(f"DoM {message.kind}s")
            elif executions:
                self.o.violation("order execution", f"DoM lacks {message}", self.tape)
            else:
                self.o.violation("trade print", f"DoM lacks {message}", self.tape)

    def _owe(self, events, copies, book):
        shown, last = _shown_in(book), None
        for event, copy in zip(events, copies, strict=True):
            order, now_shown = self._copies.orders[event.order], _shown_in(event.book)
            if copy and copy.trade:
                if (copy.trade, copy.kind) != last:  # or else it is the other side
                    last = copy.trade, copy.kind
                    self._owed.append((self._whole(copy), []))
                if copy.kind == "fill" and copy.venue == "H":
                    self._fill(order, event, copy, shown, now_shown.get(order.id, 0))
            if order.id in shown and order.id not in now_shown:
                here = event.leaves - sum(route.size for route in event.routes)
                waits = event.kind == "shifted" and not event.working  # idle, queued or set aside
                shown[order.id] = 0 if waits else min(shown[order.id], here)
            shown |= now_shown

    def _whole(self, copy):
        """DoM 4.10 and 4.11. A correction takes the next number, and a bust repeats the last."""
        if copy.kind == "fill":
            flags = _REPORTABLE if copy.venue == "H" else 0
            latest = Message("trade", self._symbol, trade=copy.trade, flags=flags)
        else:
            latest = self._latest[copy.trade]
        version = latest.version + (copy.kind == "corrected")
        latest = latest._replace(time=copy.time, version=version, price=copy.price, size=copy.size)
        self._latest[copy.trade] = latest
        return latest._replace(kind="bust", flags=0) if copy.kind == "busted" else latest

    def _fill(self, order, event, copy, shown, shown_after):
        had = shown.get(order.id, 0)
        displayed = had > 0
        if copy.liquidity[0] in _ADDED:
            displayed = shown_after < had
            if displayed != copy.liquidity[1].isupper():
                self.o.violation("order execution", f"{copy}, having shown {had}", self.tape)
        elif order.floor and had < copy.size and self._has_min_qty(copy.trade):
            here = event.leaves - sum(route.size for route in event.routes)
            displayed = here < had  # only if its hidden shares were too few
        if copy.secondary != (event.secondary if displayed else 0):
            self.o.violation("secondary id", f"{copy}, having shown {had} (MEO 4.2.7)", self.tape)
        if not displayed:
            return
        if order.floor and copy.size > had and not self._has_min_qty(copy.trade):
            self.o.violation("order execution", f"{copy} mixes in hidden shares", self.tape)
        if order.floor or any(each.order == order.id for each in event.book[order.sell]):
            shown[order.id] = max(had - copy.size, 0)
        else:  # a plain order that moves shows all that it has, with what a modify has added
            shown[order.id] = event.leaves
        whole, executions = self._owed[-1]
        executions.append(whole._replace(kind="execution", id=event.secondary or order.id))
        if len(executions) == 2:  # only the sell's is reportable (DoM 4.9)
            buy = 0 if order.sell else 1
            executions[buy] = executions[buy]._replace(flags=0)
            self.o.count("trades between two displayed orders")

    def _has_min_qty(self, trade):
        """Such an order may need one execution, so that a reserve's parts cannot trade apart."""
        sides = (each.order for each in self._copies.of_event.values() if each.trade == trade)
        return any(self._copies.orders[each].min_qty for each in sides)


def _shown_in(book):
    return {entry.order: entry.size for side in book for entry in side if entry.shown}
