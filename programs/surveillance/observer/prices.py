"""Where the rules put an order.

A rank is a price as one side sees it: a buy's price, or minus a sell's. Higher is more aggressive.
"""

from surveillance.units import INFINITY, behind, tick


def band(tape, order):
    lower, upper = tape.limits()
    return (-lower or INFINITY) if order.sell else upper


def locking(tape, order, past_claims=False):
    """The rank of the away quote that binds it. Routes that are out free it of those they claim."""
    far = not order.sell
    price = tape.unclaimed(far) if past_claims or order.routes else tape.best[far]
    return order.sign * price if price else INFINITY


def is_crossing(tape, sell, book=None):
    """Whether this side of the NBBO crosses the away quotes of the other."""
    own, far = tape.national(sell, book=book), tape.best[not sell]
    return bool(own and far and (own < far if sell else own > far))


def pegged_price(tape, order):
    """What a peg follows, with its offset, or None while it is idle (MEO 4.1.1)."""
    bid, ask = tape.national(False, pegs=False), tape.national(True, pegs=False)
    if bid and ask and (bid > ask or (bid == ask and order.type.islower())):
        return None
    if order.type in "Mm":
        return (bid + ask) // 2 if bid and ask else None
    own = ask if order.sell else bid
    if own is None:
        return None
    rank = order.sign * (own + order.offset)
    return order.sign * (rank - rank % tick(abs(rank)))


def wanted(tape, order, peg=None):
    """Its rank by its own terms, or None for an idle peg."""
    if order.type == "2":
        return INFINITY
    if not order.pegged:
        return order.sign * order.cap
    peg = peg or pegged_price(tape, order)
    return None if peg is None else min(order.sign * peg, order.sign * order.price)


def permitted(tape, order, rank, shown=None, book=None):
    """The rank that Rule 201 leaves a short sale. `shown` is a price that it already shows."""
    bid = tape.restricts(order) and tape.short_sale_bid(book)
    if not bid or (order.type in "Mm" and -rank > bid):
        return rank
    above = behind(bid, True)
    return min(rank, -shown if shown and order.clean and shown <= above else -above)


def entitled(tape, order, shown):
    """The ranks at which it must work and show, given what it shows now. None if it is idle."""
    rank = wanted(tape, order)
    if rank is None:
        return None
    rank, lock = permitted(tape, order, min(rank, band(tape, order)), shown), locking(tape, order)
    if rank < lock:
        return rank, rank
    if shown and lock <= order.sign * shown <= rank:  # the away quote came to it, so it stays
        return order.sign * shown, order.sign * shown
    return lock, order.sign * behind(abs(lock), order.sell)


def note_cap(tape, order, price, shown, is_timed):
    """Unless it slides multiple times, an order is repriced once, and goes no further."""
    if order.pegged or (order.lit and order.sliding == "M"):
        return
    limit = band(tape, order)
    if is_timed and order.sign * order.cap > limit:
        order.cap = abs(limit)
    if not order.lit:
        return
    stays = shown == order.shown and order.clean
    is_short = is_timed and not stays and permitted(tape, order, -order.cap) == -price
    if price != shown or (is_short and tape.restricts(order)):
        order.cap = price
