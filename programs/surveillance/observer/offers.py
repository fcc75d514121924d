"""What this book offers a taker, best first, and how far that taker may go."""

from surveillance.observer import prices
from surveillance.observer.protections import is_self_trade
from surveillance.units import DOLLAR, INFINITY, behind, tick

_FEE_AND_REBATE, _SUB_DOLLAR_COST = 6000, 0.002


def without(book, order):
    return tuple([entry for entry in side if entry.order != order.id] for side in book)


def best(tape, taker, book, furthest, leaves, since=INFINITY):
    """The first entry that is open to it up to the rank `furthest`, with its price; or None.

    A resting taker, whose time is `since`, takes only older orders, and passes no displayed one.
    """
    offers = []
    for entry in book[not taker.sell]:
        rank = taker.sign * entry.price
        if rank <= furthest:
            lifted = _clear_of_own_side(tape, taker, entry, book)
            lawful = _lawful(tape, entry, lifted, book)
            offers.append((lawful, lawful > lifted, rank, not entry.shown, entry.stamp, entry))
    for rank, *_, entry in sorted(offers):
        maker = tape.orders[entry.order]
        if rank > furthest or (entry.stamp > since and entry.shown):
            return None
        if entry.stamp <= since and min(leaves, entry.size) >= min(maker.min_qty, entry.size):
            return entry, abs(rank)
    return None


def _clear_of_own_side(tape, taker, entry, book):
    """No taker jumps an order on its own side that locks the entry, or that min qty lies across."""
    rank, maker = taker.sign * entry.price, tape.orders[entry.order]
    if maker.shown == entry.price:
        return rank
    own = book[taker.sell]
    if not any(each.order == taker.id and each.shown for each in own):
        shown = max((taker.sign * each.shown for each in own if each.shown), default=-INFINITY)
        if shown >= rank:
            rank = shown + (tick(abs(shown)) // 2 if abs(shown) >= DOLLAR else tick(abs(shown)))
    if maker.min_qty:
        rank = max([rank, *(taker.sign * each.price for each in own if each.order != taker.id)])
    return rank


def _lawful(tape, entry, rank, book):
    """The maker may not trade through an away quote (Rule 611), nor sell short at the bid (201)."""
    maker = tape.orders[entry.order]
    through = -prices.locking(tape, maker)
    if rank < through and not prices.is_crossing(tape, maker.sell, book):
        rank = through
    bid = tape.restricts(maker) and tape.national(False, book=book)
    if bid and rank <= bid and not (entry.shown == rank and maker.clean):
        rank = behind(bid, True)
    return rank


def limit_of(tape, order):
    """The rank that its terms and the bands allow an entering order, or None for an idle peg."""
    rank = prices.wanted(tape, order, order.peg)
    return None if rank is None else min(rank, prices.band(tape, order))


def reach_of(tape, order, book):
    """How far an entering order may trade here, the collar and the short sale test aside."""
    limit = limit_of(tape, order)
    if limit is None:
        return -INFINITY
    passes = order.type == "1" and not order.route and prices.is_crossing(tape, order.sell, book)
    if order.sweeps or passes:
        return limit
    return min(limit, prices.locking(tape, order, order.may_route()))


def size_of(tape, taker):
    """A short sale that is shown at or under the bid may trade only its shown shares there."""
    is_shown = tape.restricts(taker) and taker.on_display and not (taker.entering or taker.moving)
    at_bid = is_shown and taker.shown <= (tape.national(False) or 0)
    return taker.on_display if at_bid else taker.local


def improves_enough(limit, rank):
    """Post only takes when the price is better by the take fee and the rebate that it forgoes."""
    cost = _FEE_AND_REBATE if abs(rank) >= DOLLAR else abs(rank) * _SUB_DOLLAR_COST
    return limit - rank >= cost - 1e-6


def first_match(tape, taker, book, furthest, since=INFINITY):
    """The entry that it should trade with first, if it should trade at all."""
    contra = book[not taker.sell]
    if not contra or taker.sign * contra[0].price > furthest:
        return None
    needed = taker.local if taker.tif == "F" else 0
    if taker.min_qty and not taker.single:
        needed = min(taker.min_qty, taker.local)
    first = None
    for entry, filled in _sweep(tape, taker, book, furthest, since):
        first, needed = first or entry, needed - filled
        if needed <= 0:
            return first
    return None


def _sweep(tape, taker, book, furthest, since):
    """Each entry that it would meet, and the shares that it would get there."""
    leaves, far, limit = size_of(tape, taker), not taker.sell, limit_of(tape, taker)
    is_resting = since != INFINITY
    if taker.post_only:
        limit = prices.permitted(tape, taker, limit, taker.shown if is_resting else None, book)
    while leaves and (offer := best(tape, taker, book, furthest, leaves, since)):
        entry, price = offer
        size, maker = min(leaves, entry.size), tape.orders[entry.order]
        is_short = tape.restricts(taker) and not is_resting
        if (
            (taker.post_only and not improves_enough(limit, taker.sign * price))
            or (taker.single and size < min(taker.min_qty, leaves))
            or (is_short and price <= (tape.short_sale_bid(book) or 0))
        ):
            return
        if is_self_trade(taker, maker):
            yield entry, 0
            leaves -= {"O": 0, "D": min(leaves, maker.local)}.get(taker.stp[1], leaves)
            book = without(book, maker)
        else:
            yield entry, size
            leaves -= size
            rest = [each for each in book[far] if each is not entry]
            book = (book[0], rest) if far else (rest, book[1])
