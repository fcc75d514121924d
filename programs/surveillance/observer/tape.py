"""Each symbol's market, as the operator's commands and the reported fills made it."""

from dataclasses import dataclass

from surveillance.members import SYMBOLS
from surveillance.units import CLOSE, DAY, EARLY, END, LATEST_OPEN, LOT, OPEN

_OVERNIGHT = {"regulatory", "sip"}  # only the primary market ends these (Rule 2622(h)(2)(B))


@dataclass(slots=True)
class Sale:
    time: int
    price: int
    size: int
    trade: int | None = None
    busted: bool = False
    in_auction: bool = False


class Clock:
    def __init__(self, now):
        self.move(now)

    def move(self, now):
        self.now, self.day, self.time = now, now // DAY, now % DAY
        self.regular = OPEN <= self.time < CLOSE


class Tape:
    def __init__(self, name, clock):
        self.name, self.clock, self.listing = name, clock, SYMBOLS[name]
        self.close = self.listing.close
        self.short_until = -1  # the last day of its short sale period
        self.volumes = []  # of the earlier days, from the first on which it traded
        self.orders = {}  # the open ones, by id
        self.halts = set()
        # From the audit trail: the bids and offers, the orders among them, and the routes out.
        self.book, self.present, self.out = ([], []), set(), []
        self.newest = 0  # the latest time priority that has been seen
        self.round = 0  # it goes up at everything but a reprice
        self.serials = {}  # what tells each venue's quote from its earlier ones
        self.swept = None  # an ISO that has just come to rest
        self.prevented = set()  # the orders that self-trade protection may be about to cancel too
        self.match = None  # the last trade's taker, maker, price and event
        self.reopening = self.in_cross = False
        self.cross = None  # its price and the orders that take part, once they have been read
        self.waiting_bids, self.waiting_bid = [], None
        self.refilled = 0  # the event of the latest refill
        self._clear()

    def _clear(self):
        self.quotes = ({}, {})  # bids, then offers: a venue's price and size
        self.best = [None, None]  # the protected bid and offer
        self.sales, self.bands = [], None
        self.halts &= _OVERNIGHT
        self.opened, self.auction_close = False, None
        self.pause_ends = False
        self.counted_twice = 0  # an auction's print includes its fills

    def roll(self):
        sales = [sale for sale in self.sales if not sale.busted]
        valid = [sale for sale in sales if sale.size >= LOT and not sale.in_auction]
        regular = [sale.price for sale in valid if OPEN <= sale.time % DAY < CLOSE]
        self.close = self.auction_close or (regular[-1] if regular else self.close)
        volume = sum(sale.size for sale in sales) - self.counted_twice
        if volume > 0 or self.volumes:
            self.volumes.append(volume)
        self._clear()

    def quote(self, venue, bid=None, ask=None, bid_size=LOT, ask_size=LOT):
        for side, price, size in zip(self.quotes, (bid, ask), (bid_size, ask_size), strict=True):
            side.pop(venue, None)
            if price:
                side[venue] = (price, size)
        self.serials[venue], self.swept = object(), None
        self.refresh()

    def take(self, venue, sell, size):
        """A routed fill shrinks the quote that it met."""
        side = self.quotes[sell]
        price, left = side.pop(venue, (0, 0))
        if left > size:
            side[venue] = (price, left - size)
        self.refresh()

    def refresh(self):
        bids, asks = ([price for _, price, _ in self.protected(sell)] for sell in (False, True))
        self.best = [max(bids, default=None), min(asks, default=None)]

    def protected(self, sell):
        """Round lots only (Rule 600), less bids over the upper band and offers under the lower."""
        lower, upper = self.limits()
        return [
            (venue, price, size)
            for venue, (price, size) in self.quotes[sell].items()
            if size >= LOT and (price >= lower if sell else price <= upper)
        ]

    def limits(self):
        return self.bands if self.bands and self.clock.regular else (0, float("inf"))

    def locks(self, sell, price):
        """Whether an order at this price locks or crosses a protected quote."""
        far = self.best[not sell]
        return far is not None and (price <= far if sell else price >= far)

    def open_quotes(self, sell):
        """The protected quotes, less the shares that routes are on their way to take."""
        quotes = self.protected(sell)
        for owner, route in self.out:
            if not route.auction and owner in self.orders and self.orders[owner].sell != sell:
                quotes = [
                    (venue, price, size - route.size * (route[1:3] == (venue, price)))
                    for venue, price, size in quotes
                ]
        return [quote for quote in quotes if quote[2] > 0]

    def unclaimed(self, sell):
        if not self.out:
            return self.best[sell]
        return better(sell, *(price for _, price, _ in self.open_quotes(sell)))

    def national(self, sell, pegs=True, book=None):
        """A side of the NBBO. This book's odd lots add up across prices."""
        away, total = self.best[sell], 0
        shown = [
            (entry.shown, entry.size)
            for entry in (book or self.book)[sell]
            if entry.shown and (pegs or not self.orders[entry.order].pegged)
        ]
        for price, size in sorted(shown, reverse=not sell):
            total += size
            if total >= LOT:
                return better(sell, away, price)
        return away

    def short_sale_bid(self, book=None):
        """At a re-opening, bids that have yet to enter are still on display (Rule 201)."""
        waits = self.waiting_bid and any(order.waiting for order in self.waiting_bids)
        return better(False, self.national(False, book=book), waits and self.waiting_bid)

    def end_release(self):
        self.reopening = self.in_cross = False
        self.waiting_bids, self.waiting_bid = [], None
        for order in self.orders.values():
            order.home = None

    def restricts(self, order):
        return order.side == "short" and self.in_short_period()

    def is_trading(self):
        return not self.halts and EARLY <= self.clock.time < END

    def in_short_period(self):
        return self.clock.day <= self.short_until

    def in_regulatory_halt(self):
        return bool(self.halts - {"operational"})

    def is_open(self):
        return self.clock.regular and (self.opened or self.clock.time >= LATEST_OPEN)

    def awaits_primary(self):
        """Whether PAC orders go to the primary market's opening or re-opening."""
        return self.clock.time < CLOSE and (self.in_regulatory_halt() or not self.is_open())

    def admits(self, order):
        """Whether the order may trade on this book now."""
        time = self.clock.time
        if self.halts or not EARLY <= time < (CLOSE if order.tif == "D" else END):
            return False
        return self.is_open() if order.tif == "R" or order.type == "2" else True

    def last_sale(self, least=LOT):
        """An odd lot is no valid last sale (Risk guide 5). An auction's own print stands for its
        fills, even one that is corrected here.
        """
        standing = (sale for sale in reversed(self.sales) if not (sale.busted or sale.in_auction))
        return next((sale.price for sale in standing if sale.size >= least), None)

    def reference(self):
        return self.last_sale() or self.close


def better(sell, *prices):
    """The most aggressive of those that exist."""
    return (min if sell else max)(filter(None, prices), default=None)
