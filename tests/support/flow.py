"""A seeded stream of every kind of order, modify, cancel and market change, in a narrow range."""

import random

from pearlgate.engine.model.amendments import Cancel, Modify
from pearlgate.engine.model.commands import SetBehaviour
from pearlgate.engine.model.news import (
    HaltTrading,
    PrimaryAuction,
    Resume,
    SetBands,
    SetQuote,
    SetShortPeriod,
)
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.requests import NewOrder
from pearlgate.engine.model.terms import RareTerms
from pearlgate.engine.model.values import HALTS
from pearlgate.engine.model.venues import Behaviour, Quote
from pearlgate.gateway.operations.base import Call, Caller
from pearlgate.gateway.operations.live_tables import put_table
from pearlgate.gateway.operations.market import SetVenue

GRIDS = [
    [10_000_000 + 10_000 * n for n in range(-4, 5)],
    [500_000 + 100 * n for n in (-14, -8, -2, -1, 0, 1, 2, 8, 14)],
    [999_600, 999_700, 999_800, 999_900, 1_000_000, 1_010_000, 1_020_000, 1_030_000, 1_040_000],
]
BANDS = [(1, 7), (2, 6), (3, 5), (0, 4), (4, 8)]
SIZES = [10, 60, 100, 100, 100, 200, 300, 600]


class Flow:
    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.prices = GRIDS[seed % len(GRIDS)]
        self.count = 0
        # Odd seeds also route, halt, move the bands and run through the day.
        self.eventful = seed % 2 == 1

    def pause(self):
        """Nanoseconds until the next command."""
        if not self.eventful:
            return 0
        return self.chance.choices(
            [0, 10**6, 10**9, 120 * 10**9, 1500 * 10**9], [60, 15, 10, 8, 7]
        )[0]

    def next(self, exchange):
        """The next command. Which orders are open depends on the exchange."""
        self.count += 1
        self.symbol = exchange.directory.by_ticker("IBM")
        # The drop copy of alpha-meo brings in FIX.
        self.sessions = [
            s for s in exchange.directory.sessions if s.name in ("alpha-meo", "bravo-meo")
        ]
        orders = sorted(exchange.orders.by_id.values(), key=lambda order: order.id)
        weights = {self.new: 50, self.quote: 25, self.modify: 10, self.cancel: len(orders)}
        weights[self.news] = 12 * self.eventful
        self.status, self.now = exchange.listings.market_of(self.symbol).status, exchange.bus.now
        [make] = self.chance.choices(list(weights), list(weights.values()))
        if make in (self.modify, self.cancel):
            routed = [order for order in orders if order.routed]
            if routed and self.maybe(50):  # or few requests would race a venue's answer
                orders = routed
            return make(self.chance.choice(orders)) if orders else self.new()
        return make()

    def maybe(self, percent):
        return self.chance.randrange(100) < percent

    def price(self, sell):
        # Buys lean low and sells high, so that a book builds up.
        return self.prices[round(self.chance.triangular(0, 8, 6 if sell else 2))]

    def quote(self):
        bid, ask = self.price(False), self.price(True)
        if bid >= ask and self.maybe(75):
            bid, ask = self.prices[1], self.prices[-2]
        sizes = [0 if self.maybe(12) else self.chance.choice([100, 200]) for _ in range(2)]
        return SetQuote(
            [self.symbol], Quote(self.chance.choice("QN"), bid, sizes[0], ask, sizes[1])
        )

    def news(self):
        pick, symbols = self.chance.choice, [self.symbol]
        if self.status.halts and self.maybe(50):
            return Resume(symbols, HALTS, pick([0, 0, self.now + 10**9]))
        lower, upper = pick([(0, 0), *((self.prices[a], self.prices[b]) for a, b in BANDS)])
        conduct = pick(["fill"] * 5 + ["reject", "cancel", "silent"])
        return pick(
            [
                HaltTrading(symbols, pick(["regulatory", "luld_pause", "operational"])),
                PrimaryAuction(
                    symbols, pick(["open", "open", "close"]), self.prices[4], pick(SIZES)
                ),
                *[SetBands(symbols, lower, upper)] * 2,
                SetShortPeriod(symbols, self.maybe(50)),
                *[SetBehaviour(pick("QN"), Behaviour(conduct, pick([0, 5, 1500]), pick([100, 50])))]
                * 2,
            ]
        )

    def new(self):
        pick = self.chance.choice
        order = Order(pick(self.sessions), self.symbol)
        order.rare = RareTerms()
        order.mpid, order.client_id = pick(sorted(order.session.mpids)), str(self.count)
        order.sell = self.maybe(50)
        order.marking = pick([1, 2, 3]) if order.sell else 0
        order.size, order.price = pick(SIZES), self.price(order.sell)
        order.order_type = pick("11111111112MMmRRr")
        order.tif = pick("IF") if order.is_market() else pick("DDDDDDRRRRIF")
        order.displayed = not order.is_midpoint_peg() and self.maybe(60)
        order.sliding = "Q" if not order.displayed else "M" if order.is_pegged() else pick("DDMMCN")
        if order.is_market():
            order.price = 0
        elif order.is_pegged():
            order.price = self.price(order.sell != self.maybe(70))
        self.instruct(order)
        if self.eventful:
            self.send_far(order)
        order.set_rare(order.rare)
        return NewOrder(order)

    def instruct(self, order):
        """Now and then this breaks the guide, and the order is rejected."""
        pick, plain = self.chance.choice, order.order_type == "1"
        order.post_only = order.can_rest() and self.maybe(20)
        order.iso = plain and self.maybe(6)
        if not order.displayed and self.maybe(25):
            order.rare.min_qty, order.rare.min_qty_type = pick([50, 100, 200, 400]), pick([1, 2])
        if plain and order.displayed and self.maybe(25):
            order.size += 500
            order.rare.max_floor, order.rare.display_range = pick([(100, 0), (200, 0), (200, 100)])
        if plain and order.displayed and self.maybe(8):
            setattr(order, pick(["must_set_nbbo", "must_set_nbbo_with_size"]), True)
        if order.is_primary_peg():
            tick = 10_000 if order.price >= 1_000_000 else 100
            order.rare.peg_offset = order.rank(pick([0, 0, -tick, tick, 2 * tick, -tick - 5_000]))
        if self.maybe(15):  # the default collar is wider than the whole range
            order.rare.collar = pick([100, 800, 10_000, 20_000])
        if self.maybe(40):
            order.rare.stp_level, order.rare.stp_action = pick([1, 1, 2]), pick([1, 2, 3, 4])

    def send_far(self, order):
        pick = self.chance.choice
        if order.can_rest() and self.maybe(50):
            order.tif = pick("EET")
            order.rare.expiry = (self.now // 10**6 + pick([2_000, 600_000])) * (order.tif == "T")
        if not order.is_pegged() and self.maybe(50):
            order.post_only = order.iso = order.must_set_nbbo = order.must_set_nbbo_with_size = (
                False
            )
            order.rare.min_qty = order.rare.min_qty_type = 0
            order.routing, order.strategy = pick([(0, 1), (1, 1), (1, 2)])
            order.displayed = order.displayed or order.strategy == 2
            order.sliding = "M" if order.displayed else "Q"
            order.price = order.price and self.price(order.sell != self.maybe(40))
            if order.is_market() and order.strategy == 2:
                order.tif = "R"

    def modify(self, order):
        request = Modify("modify", order.session, None, str(self.count), self.symbol)
        request.original_id, request.marking = order.client_id, order.marking
        request.mpid = order.mpid
        request.size = max(order.size + self.chance.choice([-300, -100, -30, 0, 100]), 1)
        request.price = self.price(order.sell) if self.maybe(40) else order.price
        request.min_qty, request.locate_account = order.rare.min_qty, ""
        request.max_floor = order.rare.max_floor and self.chance.choice([100, 200, 300])
        if order.sell and self.maybe(30):
            request.marking = self.chance.choice([1, 2, 3])
        return request

    def cancel(self, order):
        request = Cancel("cancel", order.session, order.mpid, str(self.count), self.symbol)
        request.original_id = order.client_id
        return request


def submit(gateway, command):
    if isinstance(command, SetBehaviour):  # journaled as a setting, so it goes the API's way
        names = ["conduct", "delay_ms", "fill_percent", "pac"]
        table = {"venue": command.venue} | {n: getattr(command.behaviour, n) for n in names}
        gateway.sequencer.turn()
        put_table(Call(Caller(gateway), SetVenue(**table)), f"venues/{command.venue}", table)
    else:
        gateway.sequencer.turn(command)


def displayed_orders(exchange):
    """By symbol id, side and displayed price: each order's id on DoM and its size, oldest first."""
    queues = {}
    for listing in exchange.listings.by_ticker.values():
        book = listing.market.book
        for letter, side in [("B", book.bids), ("S", book.asks)]:
            entries, entry = [], side.first()
            while entry is not None:
                entries += [entry] if entry.displayed else []
                entry = side.after(entry)
            for entry in sorted(entries, key=lambda each: each.timestamp):
                order = entry.order
                place = (book.symbol.id, letter, order.displayed_price)
                queues.setdefault(place, []).append((order.secondary_id or order.id, entry.size))
    return queues


def displayed_tops(exchange):
    """By symbol id, for those that show anything: the bid, its size, the ask and its size."""
    queues, tops = displayed_orders(exchange), {}
    for symbol in {place[0] for place in queues}:
        tops[symbol] = ()
        for letter, best in [("B", max), ("S", min)]:
            price = best([p for s, side, p in queues if (s, side) == (symbol, letter)], default=0)
            tops[symbol] += (
                price,
                sum(size for _, size in queues.get((symbol, letter, price), [])),
            )
    return tops
