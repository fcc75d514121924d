"""The opening and re-opening cross: all who reach the NBBO midpoint trade there, in time order."""

from surveillance.observer import prices
from surveillance.units import LOT, dollars


def _cross(tape):
    """Its price and the orders that take part, read once, with all that wait off the book."""
    if tape.cross is None:
        whole = tape.book
        tape.book = [[e for e in side if not tape.orders[e.order].waiting] for side in whole]
        bid, ask = tape.national(False), tape.national(True)
        price, (lower, upper) = bid and ask and bid <= ask and (bid + ask) // 2, tape.limits()
        orders = tape.orders.values() if price and lower <= price <= upper else ()
        shown = _shown_bids(tape)[1]
        tape.cross = (
            price,
            {
                order: _turns(order)
                for order in orders
                if _reaches(tape, order, price, max(bid, shown or 0) if order.parts else bid)
            },
        )
        tape.book = whole
    return tape.cross


def _shown_bids(tape):
    """The waiting buys that are on display and lock no quote, and the best round lot among them."""
    bids = [
        order
        for order in tape.orders.values()
        if order.waiting
        and not order.sell
        and order.on_display
        and not tape.locks(False, order.shown)
    ]
    total = 0
    for order in sorted(bids, key=lambda order: -order.shown):
        if (total := total + order.on_display) >= LOT:
            return bids, order.shown
    return bids, None


def _turns(order):
    """Each of its times, with the shares that it has left once that turn is over."""
    if len(order.parts) < 2:
        return [(order.stamp, 0)]
    first, second = sorted(order.parts.values(), key=lambda entry: entry.stamp)
    return [(first.stamp, second.size), (second.stamp, 0)]


def time_of(tape, order):
    turns = _cross(tape)[1].get(order, ())
    return next((stamp for stamp, later in turns if order.local > later), order.stamp)


def _reaches(tape, order, price, bid):
    if order.post_only or order.iso or order.min_qty or (tape.restricts(order) and price <= bid):
        return False
    rank = prices.wanted(tape, order) if order.waiting else None
    return rank is not None and rank >= order.sign * price


def _takes_part(tape, order):
    return order in _cross(tape)[1] and order.local and not order.doomed


def judge_trade(o, tape, pair, fill):
    price = fill.price
    if price != _cross(tape)[0]:
        o.violation("cross", f"a cross at {dollars(price)} is not at the midpoint", tape)
    for order in pair:
        if not _takes_part(tape, order):
            o.violation("cross", f"{order} has no part in the cross", tape)
        for other in tape.orders.values():
            is_older = other.sell == order.sell and time_of(tape, other) < time_of(tape, order)
            if is_older and _takes_part(tape, other):
                o.violation("cross", f"{order} crossed ahead of {other}", tape)


def judge_end(o, tape):
    """The first order enters the book, so the cross is over."""
    if tape.in_cross:
        tape.in_cross = False
        tape.waiting_bids, tape.waiting_bid = _shown_bids(tape)
        left = {order.sell: order for order in tape.orders.values() if _takes_part(tape, order)}
        if len(left) == 2:
            o.violation("cross", f"{left[False]} and {left[True]} did not cross", tape)
