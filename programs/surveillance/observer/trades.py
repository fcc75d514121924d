"""The market's rules, for each execution. The orders are as they stood just before it."""

from surveillance.observer import crosses, offers, prices, queues
from surveillance.units import INFINITY, dollars, tick


def judge_trade(o, tape, maker, taker, fill):
    """In an opening cross neither order takes, and `taker` is the newer."""
    price, seller = fill.price, maker if maker.sell else taker
    lower, upper = tape.limits()
    if not lower <= price <= upper:
        o.violation("bands", f"a trade at {dollars(price)} is outside the bands", tape)
    if tape.halts:
        o.violation("halt", f"a trade during {sorted(tape.halts)}", tape)
    for order in (maker, taker):
        if not tape.halts and (not tape.admits(order) or 0 < order.expiry < o.clock.now):
            o.violation("hours", f"{order} traded outside its hours", tape)
    _sub_penny(o, tape, maker, taker, fill)
    if o.crossing:
        crosses.judge_trade(o, tape, (maker, taker), fill)
    else:
        if taker.waiting:
            crosses.judge_end(o, tape)
        if _is_rest_of_match(o, tape, maker, taker, price):
            return
        _best_price(o, tape, maker, taker, fill)
        _terms(o, tape, maker, taker, fill)
        taker.took_min_qty |= maker.min_qty > 0
        if taker.moving:
            queues.judge_taker(o, tape, taker, price)
    _trade_through(o, tape, maker, taker, price)
    if tape.restricts(seller):
        _short_sale(o, tape, seller, fill)


def _is_rest_of_match(o, tape, maker, taker, price):
    """A match is reported as two trades where it takes the taker's shown shares and more."""
    first = next(iter(maker.parts.values()), None)
    match, last = (taker, maker, price, first and first.stamp, first and first.shown), tape.match
    tape.match = match, o.event.number
    return last == (match, o.event.number - 2)


def _is_through(price, sell, quote):
    return quote is not None and (price > quote if sell else price < quote)


def _trade_through(o, tape, maker, taker, price):
    """Rule 611."""
    for sell in (False, True):
        if not _is_through(price, sell, tape.best[sell]):
            continue
        worse_off = taker if taker.sell != sell else maker
        crossed = prices.is_crossing(tape, False) or prices.is_crossing(tape, True)
        takes_routable = worse_off is taker and taker.route
        if taker.sweeps:
            o.excuse("611: an ISO, on arrival")
        elif worse_off.route and not _is_through(price, sell, tape.unclaimed(sell)):
            o.excuse("611: the better quotes were routed to")
        elif crossed and takes_routable:
            o.violation("best price", f"{taker} could route to better than {dollars(price)}", tape)
        elif crossed and worse_off.type == "1" and not taker.pegged:
            o.excuse("611: a limit order, while the NBBO is crossed")
        else:
            banned = any(t.get("allow_iso") is False for t in o.settings.of(taker))
            is_iso = taker.iso and taker.arrived == o.step.number
            rule = "ISO ban" if is_iso and banned else "611 trade-through"
            o.violation(rule, f"{taker} traded at {dollars(price)}, through a quote", tape)


def _sub_penny(o, tape, maker, taker, fill):
    """Rule 612 is about orders, so a trade between ticks must come from a midpoint."""
    price = fill.price
    if price % tick(price) == 0:
        return
    if maker.type in "Mm" or o.crossing:
        o.excuse("612: a trade at a midpoint")
    elif maker.min_qty and _meets_a_midpoint(tape, maker, price):
        o.excuse("612: min qty, at the price of a midpoint peg that it may not trade through")
    elif price % (tick(price) // 2) == 0 and _is_locked_here(tape, maker, price):
        o.excuse("612: half a tick inside a displayed order that locks")
    else:
        o.violation("612 sub-penny", f"{maker} traded at {dollars(price)}", tape)


def _meets_a_midpoint(tape, maker, price):
    return any(
        each.type in "Mm" and each.sell != maker.sell and each.working == price
        for each in tape.orders.values()
    )


def _is_locked_here(tape, maker, price):
    locking = price + maker.sign * tick(price) // 2
    return any(
        each.lit and each.sell != maker.sell and each.working == locking
        for each in tape.orders.values()
    )


def _short_sale(o, tape, seller, fill):
    """Rule 201."""
    bid = tape.short_sale_bid() if seller.entering and not o.crossing else tape.national(False)
    shown = seller.parts.get(True)
    was_above = shown and seller.clean and not seller.entering
    if bid is None or fill.price > bid:
        o.count("short sales above the bid")
    elif was_above and fill.price >= shown.shown and fill.size <= shown.size:
        o.excuse("201: shares that were above the bid when shown")
    else:
        text = f"{seller} sold short at {dollars(fill.price)}; the bid is {dollars(bid)}"
        o.violation("201 short sale", text, tape)


def _best_price(o, tape, maker, taker, fill):
    """The maker is the first in the queue at the best price that is open to the taker."""
    times = [INFINITY]
    if not (taker.entering or taker.moving):  # it rests, so it may have passed newer orders by
        times.append(max((each.stamp for each in taker.parts.values()), default=0))
    rank = taker.sign * fill.price
    size = offers.size_of(tape, taker)
    firsts = [offers.best(tape, taker, tape.book, rank, size, since) for since in times]
    for entry, price in filter(None, firsts):
        if (entry.order, price) == (maker.id, fill.price) and _took(o, maker, entry):
            return
    if firsts[0] is None or firsts[0][1] != fill.price:
        open_to_it = f"{dollars(firsts[0][1])} was" if firsts[0] else "that price was not"
        o.violation("best price", f"{taker} got {dollars(fill.price)}; {open_to_it} open", tape)
    else:
        o.violation("priority", f"{maker} traded ahead of order {firsts[0][0].order}", tape)


def _took(o, maker, entry):
    """Whether the shares came from this one of the maker's entries."""
    return entry not in o.event.book[maker.sell]


def _terms(o, tape, maker, taker, fill):
    """What the taker's own instructions forbid."""
    if taker.pegged and taker.entering:
        taker.peg = taker.peg or prices.pegged_price(tape, taker)
    rank = taker.sign * fill.price
    limit = offers.limit_of(tape, taker) if taker.entering or not taker.pegged else INFINITY
    if limit is None or rank > limit:
        o.violation("limit price", f"{taker} traded beyond its peg or its one-time slide", tape)
    elif taker.post_only and not offers.improves_enough(min(limit, taker.sign * taker.price), rank):
        o.violation("post only", f"{taker} took at {dollars(fill.price)}", tape)
    for order in (maker, taker) if taker.single else (maker,):
        if fill.size < min(order.min_qty, order.local):
            o.violation("min qty", f"{order} traded {fill.size}", tape)


def judge_away_fill(o, tape, order, fill):
    """A fill against an away quote, not in an auction."""
    if tape.in_regulatory_halt():
        o.violation("halt", f"{order} was filled at {fill.venue} in a regulatory halt", tape)
    price, size = tape.quotes[not order.sell].get(fill.venue, (None, 0))
    if price != fill.price or size < fill.size:
        o.violation("away quote", f"{order} got what {fill.venue} did not quote", tape)
    if order.arrived != o.step.number:
        return  # the bands and the period may have come after the route
    lower, upper = tape.limits()
    if not lower <= fill.price <= upper:
        o.violation("bands", f"{order} was routed outside the bands", tape)
    if order.side == "short" and tape.in_short_period():
        o.violation("201 short sale", f"{order} was routed to a bid", tape)
