"""Shares on their way to an away quote. No report tells of them, so the API is asked."""

from surveillance.members import ROUTE_TIMEOUT, VENUES
from surveillance.observer.tape import better
from surveillance.units import CLOSE, CLOSING_ROUTE, DAY, LOT, OPEN, price_of, time_of


def _is_for_an_auction(order, time, limit):
    """That goes at the order's own limit. In an operational halt, one goes to a quote even then."""
    time %= DAY
    is_due = time < OPEN or CLOSING_ROUTE < time < CLOSE
    return order.route == "pac" and order.rests and is_due and (limit or 0) == (order.price or 0)


class Routes:
    def __init__(self, get, clock):
        self._get, self._clock = get, clock
        self._waits = {}  # a venue's: from when, and how long it takes to answer
        self._sent = {}
        self._closed = []

    def begin_step(self):
        if self._sent or self._closed:
            self._sent, self._closed = {}, []

    def closed(self, order):
        self._closed.append(order)

    def set_venue(self, venue, conduct="fill", delay_ms=0, **_):
        wait = ROUTE_TIMEOUT if conduct == "silent" else delay_ms
        self._waits.setdefault(venue, [(0, 0)]).append((self._clock.now, wait))

    def unswept(self, tape, sell):
        """The best protected quote that no route is out to take (Rule 611(b)(6))."""
        senders = [
            order
            for order in (*tape.orders.values(), *self._closed)
            if order.route and order.sell != sell and order.symbol == tape.name
        ]
        quotes = sorted(tape.protected(sell), key=lambda quote: quote[1], reverse=not sell)
        for venue, price, size in quotes:
            away = sum(self._away(order, venue, price) for order in senders if order.reaches(price))
            if size - away >= LOT:
                return price
        return None

    def national(self, tape, sell, price_of):
        return better(sell, self.unswept(tape, sell), tape.shown_here(sell, price_of))

    def sent(self, order):
        """Its routes to quotes: the time, the venue, the price and the size."""
        if order.id not in self._sent:
            self._sent[order.id] = [
                (time_of(each["time"]), each["detail"], price_of(each["price"]), each["size"])
                for each in self._get(f"orders/{order.id}/events?limit=1000")["items"]
                if each.get("event") == "routed_new"
            ]
        return self._sent[order.id]

    def _away(self, order, venue, price):
        now = self._clock.now
        shares = sum(
            size
            for time, to, limit, size in self.sent(order)
            if to == VENUES[venue]
            and not _is_for_an_auction(order, time, limit)
            and time <= now <= time + self._wait(venue, time)
            and (not limit or order.sign * (limit - price) >= 0)
        )
        return min(shares, order.size)

    def _wait(self, venue, since):
        """The longest that has been in force since then."""
        longest = 0
        for time, wait in reversed(self._waits.get(venue, [])):
            longest = max(longest, wait)
            if time < since:
                break
        return longest
