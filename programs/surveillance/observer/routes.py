"""Routing (Rule 2617(b), MEO 1.4): what goes, where and when, and what must not stay."""

from surveillance.observer import offers, prices
from surveillance.units import CLOSE, CLOSING_ROUTE, dollars


def follow(tape, event):
    """Takes note of the routes that are out. One that this event sends is not yet among them."""
    out = [each for each in event.out if each[1] != event.route]
    if out == tape.out:
        return
    now = {route.id for _, route in out}
    ended, tape.out = [each for each in tape.out if each[1].id not in now], out
    for order in tape.orders.values():
        if order.route:
            order.routes = [route for owner, route in out if owner == order.id]
    for owner, route in ended:
        tape.round += 1
        if route.auction and not any(order.waiting for order in tape.orders.values()):
            tape.end_release()  # shares come back from an auction once all have entered
        if owner in tape.orders:
            _returned(tape, tape.orders[owner], route)


def _returned(tape, order, route):
    order.has_routed, order.waiting = True, False
    quoted = tape.quotes[not order.sell].get(route.venue, [None])[0] == route.price
    if route.size and quoted and not (route.auction or tape.in_regulatory_halt()):
        order.failed.add(tape.serials[route.venue])
    if order.parts and route.size and order.lit and not (order.clean or may_show(tape, order)):
        cap = order.cap  # it was shown there only because it had routed to that quote
        order.leave_book()
        order.cap = cap
    if not (order.parts or order.queued):
        order.enter()
        order.turns, order.home = {}, None
        order.queued = order.rests and not (tape.admits(order) or order.routes or order.route_only)


def may_show(tape, order):
    """Whether more shares could now be displayed at the price that it shows."""
    return prices.entitled(tape, order, None)[1] >= order.sign * order.shown


def open_quotes(tape, order):
    """The venues at the best away price that it could route to now, and the shares left at each."""
    far, limit = not order.sell, offers.limit_of(tape, order)
    price, (lower, upper) = tape.unclaimed(far), tape.limits()
    if not price or order.sign * price > limit or not lower <= price <= upper:
        return {}
    if tape.restricts(order) or tape.in_regulatory_halt():
        return {}
    return {venue: size for venue, at, size in tape.open_quotes(far) if at == price}


def _untried(tape, order):
    quotes = open_quotes(tape, order).items()
    return {venue: size for venue, size in quotes if tape.serials[venue] not in order.failed}


def judge_route(o, tape, order, route):
    o.count("routes to auctions" if route.auction else "routes to quotes")
    if route.auction:
        if order.route != "pac" or route.auction != _auction_due(tape):
            o.violation("route", f"{order} was sent to an auction ({route.auction})", tape)
        order.queued = order.collared = order.route_only = False
    else:
        _judge_route_to_quote(o, tape, order, route)
    tape.out.append((order.id, route))
    order.routes = [*order.routes, route]


def _judge_route_to_quote(o, tape, order, route):
    rank, left = order.sign * route.price, _untried(tape, order).get(route.venue, 0)
    beyond = order.collared and rank > order.sign * order.collar_price
    text = f"{order} sent {route.size} to {route.venue} at {dollars(route.price)}"
    is_best = route.price == tape.unclaimed(not order.sell) and route.size == min(left, order.local)
    if beyond or not (is_best and order.may_route()):
        o.violation("route", text, tape)
    elif tape.is_trading() and (entry := offers.first_match(tape, order, tape.book, rank)):
        o.violation("best price", f"{text}, past order {entry.order}", tape)


def judge_left(o, tape, order):
    """Price improvement routes a level at a time, so a PAC order waits for its answers."""
    waits = order.route == "pac" and order.routes
    if order.may_route() and not waits and (venues := _untried(tape, order)):
        o.violation("missed route", f"{order} did not route to {sorted(venues)}", tape)


def _auction_due(tape):
    """The primary market's auction to which PAC orders go now, if any (Rule 2617(b)(5)(B))."""
    if tape.awaits_primary():
        return "open"
    return "close" if CLOSING_ROUTE <= tape.clock.time < CLOSE else None


def judge_auction(o, tape, order):
    """Shares that wait for a venue's answer go when it comes."""
    if order.route == "pac" and (order.parts or not order.routes) and _auction_due(tape):
        o.violation("missed route", f"{order} did not go to the auction", tape)
