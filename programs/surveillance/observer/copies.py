"""The drop copy says what the audit trail says: each order's leaves, working price and ids."""

_COPIED = ("accepted", "modified", "fill", "refilled")


class Copies:
    """It also keeps what the feeds are judged by: whose each id is, and each event's copy."""

    def __init__(self, observer):
        self.o = observer
        self.of_event = {}  # this step's, by ExecID
        self.orders = {}  # today's, by order id and by each secondary id
        self.shown_ids = {}  # by order id: the id that it has on DoM (MEO 4.2.6)
        self._working = {}  # by order id: as last copied, or else its limit

    def roll(self):
        for today in (self.orders, self.shown_ids, self._working):
            today.clear()

    def judge(self, step):
        """Returns the step's events by symbol."""
        self.of_event = {copy.number: copy for copy in step.copies if copy.order is not None}
        by_symbol, copied = {}, 0
        for event in step.events:
            order = self.orders.get(event.order) or self.o.orders.get(event.order)
            copy = self.of_event.get(event.number)
            if order is not None:
                by_symbol.setdefault(order.symbol, []).append(event)
                self._note_ids(order, event)
            if copy is not None:
                copied += 1
                self._compare(copy, event, order)
            elif event.kind in _COPIED or event.kind == "cancelled":
                self.o.violation("drop copy", f"order {event.order} was {event.kind} with no copy")
            if event.kind == "priced" and self._working.get(event.order) != event.working:
                self.o.violation("drop copy", f"{order} works at {event.working} with no copy")
        if copied < len(self.of_event):
            self.o.violation("drop copy", "a copy tells of something that did not happen")
        return by_symbol

    def _note_ids(self, order, event):
        shown_id = self.shown_ids[order.id] = event.secondary or order.id
        self.orders[order.id] = order
        if self.orders.setdefault(shown_id, order) is not order:
            self.o.violation("drop copy", f"{order} has the id of {self.orders[shown_id]}")

    def _compare(self, copy, event, order):
        agrees = (
            (copy.order, copy.time) == (event.order, event.time)
            and (copy.kind == event.kind or event.kind not in _COPIED)
            and copy.leaves in (None, event.leaves)
            and copy.working in (None, event.working)
            and copy.secondary in (0, event.secondary)
        )
        if not agrees:
            truth = f"leaves {event.leaves}, works at {event.working}, shows as {event.secondary}"
            self.o.violation("drop copy", f"{copy}; but order {event.order} {event.kind}: {truth}")
        if copy.working:
            self._working[event.order] = copy.working
        elif copy.kind in ("accepted", "modified") and order is not None:
            self._working[event.order] = order.price
