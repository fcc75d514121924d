"""Whether an order's terms go together, and whether the hour admits them.

The combinations are those of the Order Type Combinations Guide that `evidence.TERMS` can express.
"""

from surveillance.observer.protections import is_in_session
from surveillance.units import CLOSE, DAY, END, LOT, tick


def fail_terms(o, tape, order):
    market, primary, lit = order.type == "2", order.type in "Rr", not order.hidden
    limit, at_once, route = order.type == "1", order.tif in "IF", order.route
    yield from fail_modified_terms(o, tape, order)
    if order.size < 1:
        yield "terms", "K"
    if market and (order.tif not in "IFR" or (order.tif == "R" and route != "pac")):
        yield "terms", "b"
    if order.type in "Mm" and lit:
        yield "terms", "i"
    if primary and lit and order.sliding != "M":
        yield "terms", "g"
    if order.post_only and (market or at_once or route):
        yield "terms", "h"
    if order.iso and (not limit or route or (lit and order.sliding == "C")):
        yield "terms", "Y"
    if order.setter and not (limit and lit and not route):
        yield "terms", "!"
    if order.min_qty and not _takes_min_qty(order):
        yield "terms", "r"
    if order.floor and (order.floor % LOT or not (limit and lit) or order.sliding == "N"):
        yield "terms", "t"
    if order.spread and (order.spread % LOT or order.spread >= order.floor):
        yield "terms", "u"
    slides = "DM" if route == "once" else "M"
    if route and (order.pegged or (lit and order.sliding not in slides)):
        yield "terms", "c"
    if route == "pac" and not lit:
        yield "terms", "l"
    if order.offset:
        yield from _fail_offset(tape, order)


def _takes_min_qty(order):
    if order.min_qty < 2 or not order.hidden or order.route or order.iso:
        return False
    if order.tif == "F":
        return order.type == "2"
    return not (order.type in "Rr" and order.post_only)


def _fail_offset(tape, order):
    """It is at least a tick of the security, not of the order's limit (alert of 8 November 2022)."""
    aggressive = order.sign * order.offset > 0
    level = tape.national(order.sell) or tape.national(not order.sell) or tape.reference()
    too_fine = abs(order.offset) < tick(level) or order.offset % 100
    if order.type not in "Rr" or too_fine or (aggressive and not order.hidden):
        yield "terms", "5"
    elif not order.hidden and order.tif in "TE":
        yield "terms", "b"


def fail_modified_terms(o, tape, order):
    """Those that a modify is checked on too."""
    price = order.price
    if not (price == 0 if order.type == "2" else price > 0 and price % tick(price) == 0):
        yield "terms", "J"
    ends = o.clock.day * DAY + END
    if not (o.clock.now < order.expiry <= ends if order.tif == "T" else order.expiry == 0):
        yield "terms", "@"
    if order.route == "pac" and not o.causes.cancels.venue(tape.listing.primary)["pac"]:
        yield "terms", "y"


def fail_timing(o, tape, order):
    """MEO 1.1.1; Rules 2617(b)(5)(B) and 2622(h)(3)(C)(ii)."""
    late, halted = o.clock.time >= CLOSE, tape.in_regulatory_halt()
    before_opening = order.route == "pac" and not late and not tape.is_open()
    if late and order.tif in "RD":
        yield "hours", "p"
    if "operational" in tape.halts:
        to_auction = before_opening or (order.route == "pac" and halted and not late)
        if not (to_auction or (order.route and not halted and is_in_session(tape, order))):
            yield "halt", "p"
    if order.tif not in "IF":
        return
    if halted or (before_opening and tape.halts):
        yield "halt", "p"
    elif not (o.clock.regular if before_opening else is_in_session(tape, order)):
        yield "hours", "p"
