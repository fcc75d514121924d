"""Follows each order on and off the book, through the audit trail, and calls on the rules."""

from surveillance.observer import (
    book_cancels,
    crosses,
    displays,
    leftovers,
    prices,
    queues,
    routes,
)

_REPRICING = ("priced", "shifted")


def before_report(o, tape, order, event):
    """Leaves `tape.book` as the event met it, and judges what no report tells."""
    queues.note_absences(tape, event)
    routes.follow(tape, event)
    if tape.swept and tape.swept.arrived != o.step.number:
        tape.swept = None
    if event.kind == "cancelled" and event.code in book_cancels.STP_ACTIONS:
        for taker in tape.orders.values():
            if taker.pegged and _is_taking(tape, taker, order):
                # As with a trade, its peg was read before this order left the book.
                taker.peg = taker.peg or prices.pegged_price(tape, taker)
    if event.kind == "fill" and order.parts and not (order.entering or order.moving):
        tape.book = _with_parts(event.book, order)
    elif event.kind not in ("accepted", "modified"):
        tape.book = event.book
    if event.kind == "routed":
        _end_cross(o, tape, order)
        routes.judge_route(o, tape, order, event.route)
    elif event.kind == "cancelled":
        if event.code in "EG":
            _end_cross(o, tape, order)
        book_cancels.judge(o, tape, order, event)


def _is_taking(tape, taker, maker):
    """Of the orders that an opening has released, only the oldest is entering the book."""
    if not taker.entering or taker.queued or maker.waiting or maker is taker:
        return False
    released = [each.stamp for each in tape.orders.values() if each.waiting]
    return not taker.waiting or taker.stamp == min(released)


def _with_parts(book, order):
    side = [entry for entry in book[order.sell] if entry.order != order.id]
    side += order.parts.values()
    side.sort(key=lambda entry: (-order.sign * entry.price, not entry.shown, entry.stamp))
    return (book[0], side) if order.sell else (side, book[1])


def after_report(o, tape, order, event, traded):
    """`traded` is the size of a fill here."""
    tape.book = event.book
    if event.kind == "cancelled" and event.leaves:
        order.leaves = event.leaves  # no report tells of each part as it returns
        order.cancel_code = None if event.code == "4" else event.code
    parts = {bool(each.shown): each for each in event.book[order.sell] if each.order == order.id}
    if not order.local:
        order.leave_book()
        order.waiting = False
    elif parts:
        if not order.entering or event.kind in (*_REPRICING, "refilled"):
            _place(o, tape, order, parts, event)
    elif event.kind == "fill":
        order.on_display = max(order.on_display - traded, 0)
    elif event.kind == "priced":
        order.moving, order.working = True, event.working
    elif event.kind == "shifted" and order.pegged and not order.queued and not event.working:
        _place(o, tape, order, queues.idle_parts(order, event), event)
    if event.kind == "refilled":
        tape.refilled, order.home = event.number, None
        order.turns.pop(True, None)
    order.stamp, order.on_display = event.stamp, min(order.on_display, order.local)
    if event.kind not in _REPRICING:
        tape.round += 1


def _end_cross(o, tape, order):
    if order.waiting:
        crosses.judge_end(o, tape)


def _place(o, tape, order, parts, event):
    price, lit = next(iter(parts.values())).price, parts.get(True)
    if order.entering:
        _end_cross(o, tape, order)
        leftovers.judge_entry(o, tape, order)
    renewed = queues.judge_times(o, tape, order, parts, event)
    shown = (lit.shown or None) if lit else order.shown
    if price and (renewed or order.entering or shown != order.shown):
        prices.note_cap(tape, order, price, shown, renewed or order.entering)
    if lit and price:
        displays.judge_display(o, tape, order, lit)
        if order.setter and not order.rested:
            _judge_setter(o, tape, order, lit)
    if order.sweeps:
        tape.swept = order
    order.parts, order.shown, order.working, order.left = parts, shown, price or None, None
    order.on_display = lit.size if lit else 0
    order.held = order.hidden and leftovers.is_held(tape, order, price)
    order.entering = order.waiting = order.moving = order.at_band = order.took_min_qty = False
    order.sweeps, order.collared, order.peg, order.rested = False, False, None, True


def _judge_setter(o, tape, order, entry):
    if not book_cancels.sets_nbbo(tape, order, order.sign * entry.shown, entry.size):
        o.violation("NBBO setter", f"{order} rests, and does not set the NBBO", tape)


def judge_book(o, tape, book):
    """Once a step is done with the symbol."""
    tape.book, tape.present = book, {entry.order for side in book for entry in side}
    if tape.present <= tape.orders.keys():
        leftovers.judge_book(o, tape)
    queues.judge_queues(o, tape)
    displays.judge_book(o, tape)
    if tape.reopening or tape.in_cross or tape.waiting_bids:
        tape.end_release()
