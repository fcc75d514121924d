"""Nothing is left that should have traded or routed, and no order is anywhere but in its place."""

from surveillance.observer import offers, prices, routes
from surveillance.units import INFINITY, LOT, dollars, tick


def judge_entry(o, tape, order):
    """An order has met the book, and now rests or is cancelled."""
    if order.route == "pac" and tape.awaits_primary():
        return  # Rule 2617(b)(5)(B): it trades nowhere before the opening
    book = offers.without(tape.book, order)
    furthest = offers.reach_of(tape, order, book)
    if order.tif == "F" and order.collared:
        furthest = min(furthest, order.sign * order.collar_price)
    # Single contra stops for good at an order that is too small. A refill comes once it is done.
    stopped = order.single and tape.refilled == o.event.number - 1
    if not stopped and (entry := offers.first_match(tape, order, book, furthest)):
        o.violation("missed trade", f"{order} did not trade with order {entry.order}", tape)
    routes.judge_left(o, tape, order)


def judge_book(o, tape):
    """Once a step is done with a symbol that is trading."""
    for order in tape.orders.values():
        if order.doomed or not order.local:
            continue
        if order.route:
            routes.judge_auction(o, tape, order)
        if order.queued or not tape.is_trading():
            continue
        if order.parts:
            _judge_place(o, tape, order)
        elif not (order.routes and (order.route == "pac" or order.route_only or not order.rests)):
            o.violation("off the book", f"{order} has {order.local} shares here", tape)
    bids, asks = tape.book
    if tape.is_trading() and bids and asks and bids[0].price >= asks[0].price:
        _judge_locked(o, tape)


def _judge_place(o, tape, order):
    ranks = prices.entitled(tape, order, order.shown)
    price = next(iter(order.parts.values())).price
    if not price or ranks is None:
        if price or ranks:
            o.violation("working price", f"{order} is{' not' * bool(price)} idle", tape)
        return
    lock, rank = prices.locking(tape, order), order.sign * price
    if order is tape.swept and rank > lock:
        o.excuse("611: an ISO rests at its limit until the next order or news")
    elif rank < ranks[0] and is_held(tape, order, price):
        o.count("orders held by one that they may not take")
    elif rank != ranks[0] or (order.shown and order.sign * order.shown != ranks[1]):
        should = " and ".join(dollars(abs(each)) for each in ranks[: 1 + order.lit])
        o.violation("working price", f"{order} is at {dollars(price)}, not {should}", tape)
    elif rank > lock and not prices.is_crossing(tape, order.sell):
        o.violation("working price", f"{order} is an odd lot that may not trade there", tape)
    elif order.shown and tape.locks(order.sell, order.shown):
        o.excuse("610(d): the away quote came later")
    _judge_sizes(o, tape, order)
    if order.may_route() and tape.out:  # it waits behind no quote that other routes are taking
        limit = prices.permitted(tape, order, offers.limit_of(tape, order), order.shown)
        reach = min(limit, prices.locking(tape, order, True))
        if reach > ranks[0] and (entry := offers.first_match(tape, order, tape.book, reach)):
            o.violation("missed trade", f"{order} did not go on to order {entry.order}", tape)
    routes.judge_left(o, tape, order)


def is_held(tape, order, price):
    """A hidden order works at the price of a displayed or post only order that it would cross."""
    return order.hidden and any(
        entry.shown == price
        or (tape.orders[entry.order].post_only and abs(entry.price - price) < tick(price))
        for entry in tape.book[not order.sell]
    )


def _judge_sizes(o, tape, order):
    shown = order.parts[True].size if True in order.parts else 0
    total = sum(entry.size for entry in order.parts.values())
    if order.floor:
        fits = min(LOT, total) <= shown <= order.floor + order.spread
    else:
        fits = shown == total * order.lit or (shown >= LOT and not routes.may_show(tape, order))
    if total != order.local or not fits:
        o.violation("off the book", f"{order} has {total} on the book, and shows {shown}", tape)


def _judge_locked(o, tape):
    """Of two resting orders that reach each other, the newer takes if it may."""
    for side in tape.book:
        for entry in side:
            order = tape.orders[entry.order]
            furthest = min(order.sign * entry.price, prices.locking(tape, order))
            since = max((each.stamp for each in order.parts.values()), default=INFINITY)
            if other := offers.first_match(tape, order, tape.book, furthest, since):
                o.violation("missed trade", f"{order} rests against order {other.order}", tape)
            if order.shown == entry.price:
                break  # none behind it may pass it
