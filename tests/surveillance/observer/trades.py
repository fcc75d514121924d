"""The market's rules, for each execution. The orders are as they stood just before it."""

from surveillance.observer.tape import better
from surveillance.units import dollars, tick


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
    _trade_through(o, tape, maker, taker, price)
    _sub_penny(o, tape, maker, taker, fill)
    if seller.side == "short" and tape.in_short_period():
        _short_sale(o, tape, seller, taker, fill)
    if not o.crossing:
        _priority(o, tape, maker, maker.working or price)


def is_crossed(tape, taker):
    """Whether the NBBO is crossed as this order comes to trade."""

    def price_of(order):
        return None if order is taker or order.pegged or order.queued else order.working

    bid = better(False, tape.best[False], tape.shown_here(False, price_of))
    ask = better(True, tape.best[True], tape.shown_here(True, price_of))
    return bool(bid and ask and bid > ask)


def _is_through(price, sell, quote):
    return quote is not None and (price > quote if sell else price < quote)


def _trade_through(o, tape, maker, taker, price):
    """Rule 611."""
    for sell in (False, True):
        if not _is_through(price, sell, tape.best[sell]):
            continue
        worse_off = taker if taker.sell != sell else maker
        arriving_iso = taker.iso and taker.arrived == o.step.number
        if arriving_iso and taker.sweeps:
            o.excuse("611: an ISO, on arrival")
        elif o.crossed and worse_off.type == "1" and not taker.pegged:
            o.excuse("611: a limit order, while the NBBO is crossed")
        elif worse_off.route and not _is_through(price, sell, o.routes.unswept(tape, sell)):
            o.excuse("611: the better quotes were routed to")
        else:
            banned = any(t.get("allow_iso") is False for t in o.settings.of(taker))
            rule = "ISO ban" if arriving_iso and banned else "611 trade-through"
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


def _short_sale(o, tape, seller, taker, fill):
    """Rule 201."""

    def price_of(order):
        return None if order is taker or tape in o.released else order.firm_price()

    bid = better(False, tape.best[False], tape.shown_here(False, price_of))
    if bid is None or fill.price > bid:
        o.count("short sales above the bid")
    elif seller.shown and fill.price >= seller.shown and fill.size <= seller.above_bid:
        o.excuse("201: shares that were above the bid when shown")
    else:
        text = f"{seller} sold short at {dollars(fill.price)}; the bid is {dollars(bid)}"
        o.violation("201 short sale", text, tape)


def _priority(o, tape, maker, price):
    """No plain displayed order is passed over. Only those whose rank is beyond doubt count."""
    for other in tape.orders.values():
        if other.sell != maker.sell or other is maker or not is_plain(tape, other):
            continue
        lead = other.sign * (other.working - price)
        if lead > 0 or (lead == 0 and (maker.hidden or other.latest < maker.earliest)):
            o.violation("priority", f"{maker} traded ahead of {other}", tape)


def is_plain(tape, order):
    """It shows at its working price, and nothing forbids a trade there."""
    price = order.working
    if not order.lit or order.floor or price is None or order.firm_price() != price:
        return False
    lower, upper = tape.limits()
    through = _is_through(price, False, tape.best[False]) or _is_through(
        price, True, tape.best[True]
    )
    short = order.side == "short" and tape.in_short_period()
    return lower <= price <= upper and not (through or short or order.doomed)


def judge_miss(o, tape, order):
    """An ordinary limit order that has just arrived leaves no plain order that it could take."""
    special = order.post_only or order.min_qty or order.route or order.stp or order.setter
    if special or order.type != "1" or order.tif == "F" or order.queued:
        return
    if order.side == "short" and tape.in_short_period():
        return
    for other in tape.orders.values():
        if (
            other.sell != order.sell
            and other.latest < order.earliest
            and is_plain(tape, other)
            and order.reaches(other.working)
            and order.sign * (order.collar_price - other.working) >= 0
        ):
            o.violation("missed trade", f"{order} did not trade with {other}", tape)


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
