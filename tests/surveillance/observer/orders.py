"""An order, as its commands and its drop copies describe it."""

from surveillance.evidence import TERMS
from surveillance.members import FIRM_OF


class Order:
    working = None  # as last reported, or else its limit
    shown = None  # the most aggressive price at which it has a right to show
    slid_to = None  # where it shows instead, if a modify that may have cost it its place did
    display = 0  # a reserve order's shown part
    above_bid = 0  # the shares that were above the bid when they were shown (Rule 201)
    executed = 0
    queued = False
    unchecked = False  # price protection is still to come
    arrived = 0  # the step in which it last met the book as a new order
    rested = False  # it has been given a working price since then
    sweeps = False  # it arrived as a new ISO; a modify does not sweep
    collar_price = None
    cancelling = False  # a cancel waits for shares that are away
    doomed = None  # why it must not trade here again
    came = 0  # the ExecID of its entry, or of the modify that last cost it its place
    earliest = latest = 0  # the bounds of its time priority, as ExecIDs

    def __init__(self, number, terms):
        self.__dict__ = TERMS | terms
        self.client_id, self.id, self.leaves = self.id, number, self.size
        self.firm = FIRM_OF[self.mpid]
        self.sell = self.side != "buy"
        self.sign = -1 if self.sell else 1
        self.pegged = self.type not in "12"
        self.rests = self.tif not in "IF" and self.type != "2"
        self.lit = self.rests and not self.hidden

    def reaches(self, price):
        return not self.price or self.sign * (self.price - price) >= 0

    def shown_size(self):
        """Shares that come back from a route top a reserve's display up, and no report says so."""
        display = max(self.display, self.floor) if self.route else self.display
        return min(display, self.leaves) if self.floor else self.leaves

    def firm_price(self):
        """Where it surely shows. A peg may be idle and a routable order away, and no report says so."""
        return None if self.pegged or self.route or self.queued else self.shown

    def __str__(self):
        return f"order {self.id} ({self.client_id})"
