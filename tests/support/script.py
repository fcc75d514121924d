"""A flow written down as plain steps, so that it can be played again, changed and shortened."""

import os
from collections import Counter, defaultdict
from typing import NamedTuple

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model import events, news
from pearlgate.engine.model.amendments import Cancel, Modify
from pearlgate.engine.model.commands import Advance, BeginDay, SetBehaviour
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.requests import NewOrder
from pearlgate.engine.model.terms import RareTerms
from pearlgate.engine.model.venues import Behaviour, Quote
from support.bare_engine import Tap
from support.config import START_NS
from support.flow import Flow
from support.referee import places

MINUTE = 60 * 10**9
DAWN, DAWN_NS = "2026-03-02T03:40:00", START_NS - 380 * MINUTE  # when each player starts
_DUSK_NS = START_NS + 599 * MINUTE
_TERMS = (
    *("client_id", "mpid", "sell", "marking", "size", "price", "order_type", "tif", "displayed"),
    *("sliding", "post_only", "iso", "must_set_nbbo", "must_set_nbbo_with_size"),
    *("routing", "strategy"),
)
_RARE_TERMS = (
    *("expiry", "min_qty", "min_qty_type", "max_floor", "display_range", "peg_offset", "collar"),
    *("stp_level", "stp_action"),
)
_AMENDED = {
    "modify": ("original_id", "marking", "size", "price", "min_qty", "max_floor"),
    "cancel": ("original_id",),
}
_NEWS = {
    "sale": (news.LastSale, ("price", "size")),
    "bands": (news.SetBands, ("lower", "upper")),
    "short_period": (news.SetShortPeriod, ("active",)),
    "halt": (news.HaltTrading, ("kind",)),
    "resume": (news.Resume, ("kinds", "at")),
    "auction": (news.PrimaryAuction, ("auction", "price", "size")),
    "end_sweep": (news.EndSweep, ()),
}


class Step(NamedTuple):
    time: int
    kind: str
    args: dict

    def __str__(self):
        minutes, rest = divmod(self.time - START_NS + 600 * MINUTE, MINUTE)
        words = " ".join(f"{name}={value}" for name, value in self.args.items())
        return f"{minutes // 60:02}:{minutes % 60:02}:{rest / 10**9:06.3f} {self.kind} {words}"


class Place(NamedTuple):
    """Shares in a queue. `shown` is the price that they show, or 0."""

    client_id: str
    price: int
    shown: int
    size: int


class RoutingFlow(Flow):
    """It never halts and its clock creeps, so that many routes are out while the book trades."""

    def __init__(self, seed):
        super().__init__(seed)
        self.eventful = True

    def pause(self):
        return self.chance.choice([0, 0, 10**7, 10**9])

    def news(self):
        while isinstance(command := super().news(), news.HaltTrading | news.PrimaryAuction):
            pass
        return command


def seeds(usual):
    """PEARLGATE_SEEDS asks for a longer hunt."""
    return range(int(os.environ.get("PEARLGATE_SEEDS", usual)))


def write_script(configuration, seed, length, short_sales=True):
    """Its first step is a sale in the middle of its prices, from which the collars start."""
    flow, player = (RoutingFlow if seed % 4 == 2 else Flow)(seed), Player(configuration)
    now = START_NS + seed % 2 * flow.chance.choice([-375, -60, 0, 0, 120, 200]) * MINUTE
    script = [Step(now, "sale", {"price": flow.prices[4], "size": 100})]
    player.play(script[0])
    while len(script) < length:
        now = min(now + flow.pause() * 200 // length // 10**6 * 10**6, _DUSK_NS)
        player.reach(now)
        step = Step(now, *_written(flow.next(player.exchange)))
        if not short_sales and step.args.get("marking"):
            step.args["marking"] = 1
        if short_sales or step.kind != "short_period":
            script.append(step)
            player.play(step)
    return script


def _fields(source, names, usual=None):
    values = {name: getattr(source, name) for name in names}
    return {k: v for k, v in values.items() if usual is None or v != getattr(usual, k)}


def _written(command):
    if isinstance(command, NewOrder):
        order = command.order
        terms = _fields(order, _TERMS, Order(order.session, order.symbol))
        return "new", terms | _fields(order.rare, _RARE_TERMS, RareTerms())
    if isinstance(command, Modify | Cancel):
        kind = "modify" if isinstance(command, Modify) else "cancel"
        return kind, _fields(command, ("client_id", "mpid", *_AMENDED[kind]))
    if isinstance(command, news.SetQuote):
        return "quote", _fields(command.quote, ("venue", "bid", "bid_size", "ask", "ask_size"))
    if isinstance(command, SetBehaviour):
        behaviour = _fields(command.behaviour, ("conduct", "delay_ms", "fill_percent"))
        return "venue", {"venue": command.venue} | behaviour
    [kind] = [kind for kind, (made_by, _) in _NEWS.items() if isinstance(command, made_by)]
    return kind, _fields(command, _NEWS[kind][1])


def firm_of(step):
    return "bravo" if step.args["mpid"] == "BRVO" else "alpha"


def command_of(step, directory):
    kind, args, symbol = step.kind, dict(step.args), directory.by_ticker("IBM")
    if kind in _NEWS:
        return _NEWS[kind][0]([symbol], **args)
    if kind == "quote":
        return news.SetQuote([symbol], Quote(**args))
    if kind == "venue":
        return SetBehaviour(args.pop("venue"), Behaviour(**args))
    session = directory.session_named[f"{firm_of(step)}-meo"]
    if kind == "new":
        order, rare = Order(session, symbol), RareTerms()
        for name, value in args.items():
            setattr(rare if name in _RARE_TERMS else order, name, value)
        order.set_rare(rare)
        return NewOrder(order)
    made_by = Modify if kind == "modify" else Cancel
    request = made_by(kind, session, args.pop("mpid"), args.pop("client_id"), symbol)
    for name, value in args.items():
        setattr(request, name, value)
    return request


class Player:
    """Plays steps on the bare engine."""

    def __init__(self, configuration):
        self._told = defaultdict(list)
        self.seen = Counter()
        directory, parameters = configuration.directory, configuration.parameters
        self.exchange = Exchange(directory, parameters)
        self.exchange.report_to(Tap(self._hear))
        self.exchange.run(BeginDay(), DAWN_NS)

    def reach(self, time):
        while (due := self.exchange.next_due()) <= time:
            self.exchange.run(Advance(), due)

    def play(self, step):
        """Returns what became of each order since the last step, by client id."""
        self.reach(step.time)
        self.exchange.run(command_of(step, self.exchange.directory), step.time)
        told, self._told = self._told, defaultdict(list)
        return dict(told)

    def _hear(self, event):
        if isinstance(event, events.Rejected):
            line = {"rejected": event.refusal.reason.code}
            self._told[event.request.client_id].append(line)
        elif isinstance(event, events.OrderEvent) and not isinstance(event, events.Shifted):
            line = {"event": type(event).__name__, "leaves": event.order.leaves} | _details(event)
            self._told[event.order.client_id].append(line)
            self.seen[line.get("reason", line["event"])] += 1


def _details(event):
    order = event.order
    if isinstance(event, events.Executed):
        return _fields(event, ("price", "size", "venue", "liquidity", "nbbo_standing"))
    if isinstance(event, events.Cancelled):
        return {"reason": event.reason.code, "price": event.last_price, "size": event.last_size}
    if isinstance(event, events.Priced):
        return {"price": order.working_price, "role": order.nbbo_role, "moved": event.moved}
    if isinstance(event, events.Asked):
        return _fields(event.route, ("asked", "venue", "price", "size", "auction"))
    return {}


def market_of(exchange):
    return exchange.listings.by_ticker["IBM"].market


def queues(exchange):
    """The bids and the offers, hidden shares included, in the order in which they would trade."""
    book = market_of(exchange).book
    return [[_place(entry) for entry in places(side)] for side in (book.bids, book.asks)]


def _place(entry):
    order = entry.order
    shown = order.displayed_price if entry.displayed else 0
    return Place(order.client_id, order.working_price, shown, entry.size)


def states(exchange):
    """What the book holds that is easy to get wrong, for a test to show that it met it."""
    status, found = market_of(exchange).status, set()
    for order in exchange.orders.by_id.values():
        rests, rare = order.is_resting(), order.rare
        conditions = {
            "queued": order.queued,
            "routed": order.routed and not order.is_at_auction(),
            "at an auction": order.is_at_auction(),
            "idle peg": order.is_pegged() and not rests and not order.queued,
            "midpoint peg": rests and order.is_midpoint_peg(),
            "displayed peg": rests and order.is_pegged() and order.displayed,
            "slid": rests and order.displayed and order.displayed_price != order.working_price,
            "at a band": rests and order.working_price in (status.lower, status.upper),
            "refilled": rests and rare.max_floor and order.executed >= rare.max_floor,
            "min qty": rests and rare.min_qty,
            "post only": rests and order.post_only,
            "hidden queue": order.hidden_entry is not None and order.hidden_entry.behind,
        }
        found |= {name for name, holds in conditions.items() if holds}
    return found


STATES = (
    *("queued", "routed", "at an auction", "idle peg", "midpoint peg", "displayed peg", "slid"),
    *("at a band", "refilled", "min qty", "post only", "hidden queue"),
)


def plant_fault(exchange, sell):
    """The first hidden shares that have others behind them lose their place."""
    side = market_of(exchange).book.side(sell)
    for entry in places(side):
        if not entry.displayed and entry.behind is not None:
            side.remove(entry.order)
            entry.order.timestamp = exchange.bus.next_timestamp()
            side.add(entry.order)
            return


def shorten(script, fails):
    """Drops steps for as long as the script still fails."""
    size = len(script) // 2
    while size:
        before, end = len(script), len(script)
        while end > 1:
            start = max(end - size, 1)
            if fails(shorter := script[:start] + script[end:]):
                script = shorter
            end = start
        size = size // 2 if size > 1 else int(len(script) < before)
    return script


def hold(seed, script, difference):
    """Fails with a few steps if `difference`, which gives a step's index and a text, finds one."""
    if found := difference(script):
        script = shorten(script[: found[0] + 1], difference)
        raise AssertionError("\n".join([f"seed {seed}", *map(str, script), difference(script)[1]]))
