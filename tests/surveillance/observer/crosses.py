"""The opening and re-opening cross: all who reach the NBBO midpoint trade there, in time order."""

from surveillance.observer import prices
from surveillance.units import dollars


def _midpoint(tape):
    """The price and the bid, read once, with the orders that take part off the book."""
    if tape.cross is None:
        book = [[e for e in side if not tape.orders[e.order].waiting] for side in tape.book]
        bid, ask = tape.national(False, book=book), tape.national(True, book=book)
        price, (lower, upper) = bid and ask and bid <= ask and (bid + ask) // 2, tape.limits()
        tape.cross = (price, bid) if price and lower <= price <= upper else (None, None)
    return tape.cross


def _takes_part(tape, order):
    price, bid = _midpoint(tape)
    if not (price and order.waiting and order.local) or order.doomed:
        return False
    if order.post_only or order.iso or order.min_qty or (tape.restricts(order) and price <= bid):
        return False
    rank = prices.wanted(tape, order)
    return rank is not None and rank >= order.sign * price


def judge_trade(o, tape, pair, price):
    if price != _midpoint(tape)[0]:
        o.violation("cross", f"a cross at {dollars(price)} is not at the midpoint", tape)
    for order in pair:
        order.crossed = True
        if not _takes_part(tape, order):
            o.violation("cross", f"{order} has no part in the cross", tape)
        for other in tape.orders.values():
            if other.sell == order.sell and other.stamp < order.stamp and _takes_part(tape, other):
                o.violation("cross", f"{order} crossed ahead of {other}", tape)


def judge_end(o, tape):
    """The first order enters the book, so the cross is over."""
    if tape.in_cross:
        tape.in_cross = False
        left = {order.sell: order for order in tape.orders.values() if _takes_part(tape, order)}
        if len(left) == 2:
            o.violation("cross", f"{left[False]} and {left[True]} did not cross", tape)
