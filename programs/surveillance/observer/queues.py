"""The queue at every price, hidden shares included: which changes cost an order its time, and in
which turn orders that move together take their new ones (Rule 2616, as the manual reads it).
"""

from itertools import pairwise
from typing import NamedTuple

from surveillance.evidence import Entry
from surveillance.observer import prices
from surveillance.units import INFINITY, LOT

_RELEASE = -1  # the round of those that an opening releases


class Turn(NamedTuple):
    """How an entry came by its new time. Within a round nothing happens but repricing."""

    priority: tuple  # that it had before: the lower is ahead
    round: int
    left: int  # the numbers of the events by which it had left the book, and returned
    placed: int
    follows: bool  # it follows this book too, so another order's move may be what moved it


def note_absences(tape, event):
    present = {entry.order for side in event.book for entry in side}
    for number in tape.present - present:
        if number in tape.orders:
            tape.orders[number].left = event.number, tape.round
    tape.present = present


def note_band(tape):
    """When a band passes an order, all at the band take new times (Rule 2622(h)(2)(A)(i)(e))."""
    for side in tape.book if tape.is_trading() else ():
        beyond = {}
        for entry in side:
            order = tape.orders[entry.order]
            beyond[order] = order.sign * entry.price - prices.band(tape, order)
        if max(beyond.values(), default=0) > 0:
            for order, by in beyond.items():
                order.at_band = by >= 0


def idle_parts(order, event):
    """An idle peg keeps a time too, in which it will return."""
    return {order.lit: Entry(order.id, 0, 0, 0, event.stamp)}


def judge_times(o, tape, order, parts, event):
    """Returns whether any part has been given a new time. The order still has its old parts."""
    newest, renewed = tape.newest, False
    refill = _is_refill(order, parts)
    for displayed, entry in parts.items():
        was = order.parts.get(displayed)
        is_new = was is None or entry.stamp != was.stamp
        renewed |= is_new
        if order.lit and not (displayed or order.floor):
            continue  # shares back from a route, which wait to be shown
        if refill and (displayed or (was and entry.price != was.price and not order.left)):
            order.home = None
            order.turns.pop(displayed, None)
        elif was is not None and not order.waiting and (is_new or entry.price != was.price):
            _note_turn(tape, order, was, entry, event)
        if tape.reopening:
            continue  # each keeps its old time, and the turns are judged below
        loses = order.entering or was is None or _loses_time(tape, order, was, parts, refill)
        if loses and entry.stamp <= newest:
            o.violation("queue", f"{order} kept a place that it should have lost", tape)
        elif is_new and not loses and not _is_in_hidden_turn(order, displayed):
            o.violation("queue", f"{order} lost its place for no reason", tape)
    tape.newest = max(newest, *(entry.stamp for entry in parts.values()))
    return renewed


def _is_refill(order, parts):
    now, was = parts.get(True), order.parts.get(True)
    if now is None or not order.parts or was is None:
        return now is not None and bool(order.parts)
    is_low = was.price and was.size < LOT  # an idle peg has no price
    return is_low and now.size > was.size and bool(order.floor or now.stamp != was.stamp)


def _is_in_hidden_turn(order, displayed):
    """A reserve that has just moved may have its hidden part stamped again, in that part's turn."""
    return order.floor and not displayed and False in order.turns


def _loses_time(tape, order, was, parts, refill):
    sign, price = order.sign, next(iter(parts.values())).price
    shown = parts[True].shown if True in parts else order.shown
    if order.floor and not was.shown and price == was.price and not order.at_band:
        return False  # a reserve's hidden part keeps its time while its working price stays
    if order.moving or order.at_band or refill:
        return True
    if price == was.price and (shown or None) == order.shown:
        return False
    if not (price and was.price) or sign * price > sign * was.price:
        return True
    if order.hidden:
        return bool(order.left) or not _is_crossed_here(tape, order, was.price)
    return sign * shown > sign * order.shown or order.pegged or tape.restricts(order)


def _is_crossed_here(tape, order, price):
    """By the order that has just come to rest, which would not take it and now holds it back."""
    for entry in tape.book[not order.sell]:
        other = tape.orders[entry.order]
        holds_at = entry.price if other.post_only and not other.min_qty else entry.shown
        if holds_at and entry.stamp >= tape.newest and order.sign * (price - holds_at) > 0:
            return True
    return False


def note_release(tape, order, reopens):
    """They enter in time order, but those that a band passed in a halt stay ahead of the rest."""
    price = next((entry.price for entry in order.parts.values()), 0)
    beyond = max(order.sign * price - prices.band(tape, order), 0) if price else 0
    for displayed in (True, False) if order.floor else (order.lit,):
        stamp = order.parts[displayed].stamp if displayed in order.parts else order.stamp
        order.turns[displayed] = Turn((-beyond, stamp), _RELEASE, 0, 0, False)
    if reopens:
        order.home = price, dict(order.turns)


def _note_turn(tape, order, was, entry, event):
    displayed = bool(entry.shown) if entry.price else order.lit
    if order.home and entry.price == order.home[0]:
        order.turns = dict(order.home[1])
    elif entry.stamp == was.stamp:
        order.turns.pop(displayed, None)
    elif not (_is_in_hidden_turn(order, displayed) and entry.price == was.price and not order.left):
        left, round = order.left or (event.number, tape.round)
        follows = order.pegged or tape.restricts(order) or (order.hidden and order.held)
        order.turns[displayed] = Turn(_priority(order, was), round, left, event.number, follows)


def judge_taker(o, tape, taker, price):
    """Of the orders that move together, those that were ahead take first."""
    was = taker.parts.get(taker.on_display > 0)
    if was is None or not taker.left or taker.min_qty or taker.took_min_qty:
        return
    for other in tape.orders.values():
        waits = other.sell == taker.sell and other.left and other.left[1] == taker.left[1]
        special = other.pegged or other.post_only or other.min_qty or tape.restricts(other)
        if not waits or special or other is taker or other.id in tape.present:
            continue
        first = other.parts.get(other.on_display > 0)
        was_ahead = first and _priority(other, first) < _priority(taker, was)
        if was_ahead and prices.entitled(tape, other, other.shown)[0] >= other.sign * price:
            o.violation("queue", f"{taker} took ahead of {other}", tape)


def _priority(order, entry):
    return -order.sign * entry.price if entry.price else INFINITY, not entry.shown, entry.stamp


def judge_queues(o, tape):
    """Once a step is done."""
    for sell, side in enumerate(tape.book):
        sign = -1 if sell else 1
        places = [(-sign * entry.price, not entry.shown, entry.stamp) for entry in side]
        if places != sorted(places):
            o.violation("queue", "a side is not in order of price, display and time", tape)
        for entry in side:
            order = tape.orders.get(entry.order)
            if order is None or order.parts.get(bool(entry.shown)) != entry or order.at_band:
                o.violation("queue", f"order {entry.order} is not where it was last put", tape)
    moved = [order for order in tape.orders.values() if order.turns]
    if len(moved) > 1:
        _judge_turns(o, tape, moved)
    for order in moved:
        order.turns = {}


def _judge_turns(o, tape, moved):
    entries = sorted(
        ((order.sell, entry.price, displayed, turn.round), entry.stamp, order.id, turn)
        for order in moved
        for displayed, turn in order.turns.items()
        if (entry := order.parts.get(displayed))
    )
    for (queue, _, ahead, first), (same, _, behind, second) in pairwise(entries):
        if queue != same:
            continue
        o.count("turns compared")
        if second.priority < first.priority and not (second.follows and second.left > first.placed):
            o.violation("queue", f"order {ahead} has gone ahead of order {behind}", tape)
