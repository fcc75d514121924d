"""A cancel's reason is true as it is given (MEO 4.2.4).

A command that cancels leaves its code with each order that it dooms. The rest are judged here,
but for those that come of meeting the book. Shares that return later have the first cancel's code.
"""

from typing import NamedTuple

from surveillance.members import ROUTE_TIMEOUT
from surveillance.observer import book_cancels, protections
from surveillance.units import CLOSE, CLOSING_ROUTE, END, MINUTE

_USUAL = {"conduct": "fill", "delay_ms": 0, "pac": True}
_CLOSE_OVERDUE = CLOSE + 5 * MINUTE
# What an auction was asked, or that the route is to a quote; the answer; and a PAC order's cancel.
_ANSWERS = {
    ("quote", "reject"): "R",
    ("quote", "none"): "R",
    **{(what, "none"): "S" for what in ("new", "modify", "cancel")},
    ("new", "reject"): "O",
    ("new", "cancel"): "Q",
    ("modify", "reject"): "Y",
    ("modify", "cancel"): "Q",
}


class Asked(NamedTuple):
    what: str
    route: tuple
    due: int  # when the answer or the timeout comes
    silent: bool


class Cancels:
    def __init__(self, observer):
        self.o = observer
        self._venues = {}

    def set_venue(self, venue, **keys):
        self._venues[venue] = _USUAL | keys

    def venue(self, venue):
        return self._venues.get(venue, _USUAL)

    def ask(self, standing, route, what):
        venue = self.venue(route.venue)
        silent = venue["conduct"] == "silent"
        due = self.o.clock.now + (ROUTE_TIMEOUT if silent else venue["delay_ms"])
        standing.asked[route.id] = Asked(what, route, due, silent)

    def accepted(self, tape, order, standing):
        """In an operational halt an order may only route, to an auction too (Rule 2622(h)(3)(C))."""
        if "operational" in tape.halts and not protections.awaits_primary(tape, order):
            closing = CLOSING_ROUTE <= self.o.clock.time < CLOSE and not tape.auction_close
            if not (closing and order.route == "pac" and order.rests):
                standing.codes.add("M")

    def judge(self, order, standing, event, copy):
        o, tape = self.o, self.o.tapes[order.symbol]
        code = (copy.code or "U") if copy and copy.kind == "cancelled" else event.code
        if event.routes and (code not in "1234" or (copy and copy.kind == "cancel_pending")):
            standing.cancelling = True
        if code in book_cancels.CODES or code in standing.codes:
            return
        if code in self._causes(tape, order, standing, event):
            standing.codes.add(code)
        else:
            o.violation("cancel without cause", f"{order} was cancelled {code}", tape)

    def _causes(self, tape, order, standing, event):
        """`standing` has the routes that were out before the event."""
        o, time = self.o, self.o.clock.time
        closes = o.step.kind == "auction" and o.step.args["kind"] == "close"
        codes = o.groups.cancel_codes(order) + o.causes.waits.causes(tape, order)
        if standing.is_at_auction():
            if time == CLOSE and tape.halts - {"luld_pause", "operational"}:
                codes += "W"
            if time == _CLOSE_OVERDUE:
                codes += "S"
        if order.tif in "RD" and (closes if standing.is_at_auction() else time >= CLOSE):
            codes += "I"
        if time >= END or 0 < order.expiry <= o.clock.now:
            codes += "I"
        if order.route == "pac":
            codes += self._answers(standing)
            if order.type == "2" and (closes or not protections.awaits_primary(tape, order)):
                codes += "J"
        if protections.is_late_restricted(o, order) and not any(r.auction for r in event.routes):
            codes += "#"
        return codes

    def _answers(self, standing):
        """For a PAC order, of the venues whose answers are due now."""
        for what, route, due, silent in standing.asked.values():
            if due != self.o.clock.now or not any(r.id == route.id for r in standing.routes):
                continue
            answer = "none" if silent else self.venue(route.venue)["conduct"]
            yield _ANSWERS.get((what if route.auction else "quote", answer))

    def conclude(self, step):
        """What the clock or a new setting has ended must be gone. An auction may keep its shares."""
        if step.kind not in ("clock", "risk"):
            return
        o, time, standings = self.o, self.o.clock.time, self.o.causes.standings

        def has_expired(order):
            ended = time >= CLOSE and order.tif in "RD" and not standings[order.id].is_at_auction()
            return ended or time >= END or 0 < order.expiry <= o.clock.now

        def is_restricted(order):
            at_auction = standings[order.id].is_at_auction()
            return not at_auction and protections.is_late_restricted(o, order)

        o.causes.doom("hours", "I", has_expired)
        if time >= CLOSE:
            o.causes.doom("ban", "#", is_restricted)
