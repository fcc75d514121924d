"""The market's rules, for working and displayed prices."""

from collections import Counter

from surveillance.observer import prices
from surveillance.units import LOT, dollars, price_of, tick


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


def judge_display(o, tape, order, entry):
    """Shares that are newly shown may not lock or cross a protected quote (Rule 610(d))."""
    was = order.parts.get(True)
    if not (order.entering or was is None or was.shown != entry.shown or was.size < entry.size):
        return
    locks = tape.locks(order.sell, entry.shown)
    if order.entering or entry.shown != order.shown:
        order.clean = not locks
    if not locks:
        return
    if order.sweeps:
        o.excuse("610(d): an ISO, on arrival")
    elif order.routes and order.sign * entry.shown < prices.locking(tape, order):
        o.excuse("610(d): a routable order, once the quotes that it locks were routed to")
    else:
        rule = "610(d) odd lot" if entry.size < LOT else "610(d) lock or cross"
        o.violation(rule, f"{order} newly shows {entry.size} at {dollars(entry.shown)}", tape)


def judge_book(o, tape):
    lower, upper = tape.limits()
    bids, asks = ({entry.shown for entry in side} - {0} for side in tape.book)
    if bids and asks and max(bids) >= min(asks):
        o.violation("610(d) lock or cross", "this book's own prices lock or cross", tape)
    for sell, shown in enumerate((bids, asks)):
        for price in shown:
            if price % tick(price):
                o.violation("612 sub-penny", f"the book shows {dollars(price)}", tape)
            if not tape.halts and (price < lower if sell else price > upper):
                o.violation("bands", f"the book shows {dollars(price)}", tape)


def compare(o, tape, book):
    """The API's book. After a difference its word is taken, so that one fault is counted once."""
    o.count("books read")
    for sell, name in enumerate(("bids", "asks")):
        sizes = Counter()
        for entry in tape.book[sell]:
            sizes[entry.shown] += entry.size
        levels = sorted((each for each in sizes.items() if each[0]), reverse=not sell)
        listed = [(price_of(level["price"]), level["size"]) for level in book[name]]
        if listed != levels[: len(listed) or 1]:
            o.violation("API differs", f"its {name} are {listed}, not {levels}", tape)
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
    if set(book["halts"]) != tape.halts:
        o.violation("halt", f"the API has {book['halts']}, not {sorted(tape.halts)}", tape)
    for key, least in (("last_sale", 1), ("valid_last_sale", LOT)):
        if key in book and (book[key] and price_of(book[key]["price"])) != tape.last_sale(least):
            o.violation("last sale", f"{key} is {book[key]}, not {tape.last_sale(least)}", tape)
    if price_of(book["prior_close"]) != tape.close:
        o.violation("last sale", f"the close is {book['prior_close']}, not {tape.close}", tape)
        tape.close = price_of(book["prior_close"])
