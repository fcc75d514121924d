"""The market's rules, for working and displayed prices."""

from surveillance.units import LOT, behind, dollars, price_of, tick


def judge_price(o, tape, order):
    """A working price that has just been reported."""
    price = order.working
    if price % tick(price):
        if order.type in "Mm":
            o.excuse("612: a midpoint peg ranks between ticks")
        else:
            o.violation("612 sub-penny", f"{order} ranks at {dollars(price)}", tape)
    if not order.reaches(price):
        o.violation("limit price", f"{order} works at {dollars(price)}", tape)


def show(tape, order):
    """Notes where a displayed order may show. True if only the book can say that it keeps to that."""
    price = order.working
    if price is None or order.queued or price == order.shown:
        return False
    if price == order.slid_to:
        _grant(order, price)
        return False
    locks = tape.locks(order.sell, price)
    shown = behind(tape.best[not order.sell], order.sell) if locks else price
    # A slid order keeps the place it had, unless it has been moved back from there.
    keeps = order.shown and order.sign * shown <= order.sign * order.shown < order.sign * price
    if not (locks and keeps):
        _grant(order, shown)
    return locks


def show_iso(o, tape, order):
    """Rule 610(d) lets an ISO lock or cross, since its sender has swept the quotes."""
    if order.working and tape.locks(order.sell, order.working):
        o.excuse("610(d): an ISO, on arrival")
        _grant(order, order.working)


def _grant(order, price):
    order.shown, order.above_bid, order.slid_to = price, order.shown_size(), None


def judge_book(o, tape, book):
    o.count("books read")
    _compare(o, tape, book)
    lower, upper = tape.limits()
    bids, asks = (
        [(price_of(level["price"]), level["size"]) for level in book[side]]
        for side in ("bids", "asks")
    )
    if bids and asks and bids[0][0] >= asks[0][0]:
        o.violation("610(d) lock or cross", "this book's own prices lock or cross", tape)
    for sell, levels in enumerate((bids, asks)):
        for price, size in levels:
            if price % tick(price):
                o.violation("612 sub-penny", f"the book shows {dollars(price)}", tape)
            if not tape.halts and (price < lower if sell else price > upper):
                o.violation("bands", f"the book shows {dollars(price)}", tape)
            if tape.locks(sell, price):
                _locking_level(o, tape, sell, price, size)


def _locking_level(o, tape, sell, price, size):
    """Rule 610(d): the shares there must have been shown before the quote came."""
    side = [order for order in tape.orders.values() if order.lit and order.sell == sell]
    # A routable order whose route has failed slides back a tick, with no change of working price.
    old = [
        each
        for each in side
        if price in (each.shown, each.slid_to)
        or (each.route and each.shown and behind(each.shown, sell) == price)
    ]
    new = [each for each in side if _could_step_to(each, price)]
    excess = size - sum(each.shown_size() for each in old)
    if excess <= 0:
        o.excuse("610(d): the away quote came later")
        return
    text = f"the book newly shows {size} at {dollars(price)}"
    routable = [each for each in new if each.route]
    if excess <= sum(each.shown_size() for each in routable) and _is_swept(o, tape, sell, price):
        o.excuse("610(d): a routable order, once the quotes that it locks were routed to")
        new = routable
    elif excess <= sum(each.shown_size() for each in new if each.shown_size() < LOT):
        o.violation("610(d) odd lot", text, tape)
        new = [each for each in new if each.shown_size() < LOT]
    else:
        o.violation("610(d) lock or cross", text, tape)
    for order in new:
        _grant(order, price)
        order.latest = float("inf")


def _is_swept(o, tape, sell, price):
    far = o.routes.unswept(tape, not sell)
    return far is None or (price > far if sell else price < far)


def _could_step_to(order, price):
    behind_it = order.shown is None or order.sign * (price - order.shown) > 0
    return behind_it and order.working and order.sign * (order.working - price) >= 0


def _compare(o, tape, book):
    """After a difference the exchange's word is taken, so that one fault is counted once."""
    quotes = tuple(
        {
            venue: (price_of(quote[side]), quote[side + "_size"])
            for venue, quote in book["quotes"].items()
            if quote[side]
        }
        for side in ("bid", "ask")
    )
    if quotes != tape.quotes:
        o.violation("away quote", f"the API has {quotes}", tape)
        tape.quotes = quotes
        tape.refresh()
    if book["short_sale_period"] != tape.in_short_period():
        o.violation("201 period", f"short_sale_period is {book['short_sale_period']}", tape)
        tape.short_until = o.clock.day if book["short_sale_period"] else -1
    last = book["last_sale"] and price_of(book["last_sale"]["price"])
    if last != tape.last_sale():
        o.violation("last sale", f"the API has {last}, and the tape {tape.last_sale()}", tape)
    if price_of(book["prior_close"]) != tape.close:
        o.violation("last sale", f"the close is {book['prior_close']}, not {tape.close}", tape)
        tape.close = price_of(book["prior_close"])
