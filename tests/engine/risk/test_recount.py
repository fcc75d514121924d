"""The running totals equal a recount from the open orders and a list of trades, at every step."""

from collections import Counter

import pytest

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model import events as e
from pearlgate.engine.model.commands import Advance, BeginDay, SetBehaviour
from pearlgate.engine.model.controls import SetGroup
from pearlgate.engine.model.requests import NewOrder
from pearlgate.engine.model.trades import AdjustTrade, Fill
from pearlgate.engine.model.venues import Behaviour
from pearlgate.engine.risk.totals import METRICS
from pearlgate.gateway.node.wiring import open_gateway
from pearlgate.settings.load import load_configuration
from support.bare_engine import Tap
from support.config import START_NS, base_config, write_config
from support.flow import Flow

SEEDS, STEPS = 16, 300
SCOPES = {
    "firm": (["ALPHA"], lambda order: order.session.firm),
    "mpid": (["ALFB"], lambda order: order.mpid),
    "sessions": (["bravo-meo", "bravo-fix"], lambda order: order.session.name),
}


def groups(limit, action):
    return [
        {"name": f"{scope}-{metric}", "scope": scope, "members": members, "metric": metric}
        | {"limit": limit, "action": action}
        for scope, (members, _) in SCOPES.items()
        for metric in METRICS
    ]


class RichFlow(Flow):
    """More self-trades, and more market orders that stay open at a slow venue."""

    def instruct(self, order):
        super().instruct(order)
        if self.maybe(60):
            order.rare.stp_level, order.rare.stp_action = 1, self.chance.choice([1, 2, 3, 4])

    def send_far(self, order):
        super().send_far(order)
        if order.is_market():
            order.tif, order.routing, order.strategy = "I", 0, 1
            order.rare.min_qty = order.rare.min_qty_type = 0


class Books:
    def __init__(self):
        self.trades = {}  # by id: the price, the size and the orders
        self.far_sides = {}  # by order, as it arrived
        self.seen = Counter()

    def hear(self, event):
        self.seen[type(event).__name__] += 1
        if isinstance(event, e.Executed):
            self.trades.setdefault(event.trade_id, [event.price, event.size, []])[2].append(
                event.order
            )
            self.seen["routed fill"] += bool(event.venue)
        elif isinstance(event, e.Cancelled):
            self.seen[f"cancel {event.reason.code}"] += 1
            self.seen["partial cancel"] += event.order.leaves > 0
        elif isinstance(event, e.DayStarted):
            self.trades = {}

    def adjust(self, chance):
        trade_id = chance.choice(sorted(self.trades))
        price, size, orders = self.trades.pop(trade_id)
        fills = [Fill(order, 0, "", "", 0) for order in orders]
        command = AdjustTrade(trade_id, chance.random() < 0.5, 1, price, size, price, size, fills)
        if not command.bust:
            command.price += chance.choice([-10_000, 10_000])
            command.size = chance.randint(1, size)
            self.trades[trade_id] = [command.price, command.size, orders]
        self.seen["bust" if command.bust else "correction"] += 1
        return command

    def recount(self, exchange, scope):
        members, name_of = SCOPES[scope]
        trades = [(o, price * size) for price, size, both in self.trades.values() for o in both]
        opens = [
            (o, o.leaves * (self.far_sides[o] if o.is_market() else o.price))
            for o in exchange.orders.by_id.values()
        ]
        self.seen["open market order"] += any(o.is_market() and value for o, value in opens)
        values = {}
        for kind, rows in {"trade": trades, "open": opens, "total": trades + opens}.items():
            signed = [-v if o.sell else v for o, v in rows if name_of(o) in members]
            values[f"{scope}-gross_{kind}"] = sum(map(abs, signed))
            values[f"{scope}-net_{kind}"] = abs(sum(signed))
        return values


def values_of(exchange):
    return {name: group.value(0) for name, group in exchange.controls.groups.items()}


def play(configuration, seed, books):
    flow = RichFlow(seed)
    exchange = Exchange(configuration.directory, configuration.parameters)
    exchange.report_to(Tap(books.hear))
    now = START_NS + flow.eventful * (seed % 4) * 3600 * 10**9
    exchange.run(BeginDay(), now)
    exchange.run(SetBehaviour("Q", Behaviour("fill", 1500, 100)), now)
    tables = groups(10**18, "block")
    for table in tables:
        exchange.run(SetGroup(table["name"], table, False), now)
    for step in range(STEPS):
        now += flow.pause()
        while (due := exchange.next_due()) <= now:
            exchange.run(Advance(), due)
            yield exchange
        if step % 50 == 49:  # a group is rebuilt from its accounts, trips, and is reset
            table = flow.chance.choice(tables)
            low = table | {"limit": 1, "action": "cancel_and_block"}
            for each in (low, table):
                exchange.run(SetGroup(table["name"], each, True), now)
                yield exchange
        adjusts = books.trades and flow.maybe(6)
        command = books.adjust(flow.chance) if adjusts else flow.next(exchange)
        if isinstance(command, NewOrder):
            nbbo = exchange.listings.market_of(command.order.symbol).nbbo
            books.far_sides[command.order] = nbbo.best(not command.order.sell)
        exchange.run(command, now)
        yield exchange


def test_the_totals_equal_a_recount_after_every_step(tmp_path):
    configuration, seen = load_configuration(write_config(tmp_path)), Counter()
    for seed in range(SEEDS):
        books = Books()
        for step, exchange in enumerate(play(configuration, seed, books)):
            expected = {k: v for scope in SCOPES for k, v in books.recount(exchange, scope).items()}
            assert values_of(exchange) == expected, f"seed {seed}, step {step}"
        seen += books.seen
    wanted = ["Executed", "Modified", "routed fill", "bust", "correction", "partial cancel"]
    # By the user, by risk, by the clock, and by each kind of self-trade protection.
    wanted += ["open market order", *(f"cancel {code}" for code in "UAI1234")]
    assert [name for name in wanted if seen[name] < 3] == []


@pytest.mark.parametrize("seed", [0, 1, 3])
async def test_the_totals_are_the_same_after_a_restart(tmp_path, seed):
    config = base_config() | {"risk_groups": groups("999999999", "block")}
    configuration = load_configuration(write_config(tmp_path, config))
    flow, gateway, moved = Flow(seed), open_gateway(configuration, tmp_path / "data"), set()
    for step in range(1, 201):
        gateway.clock.manual_time = gateway.clock.now.market + flow.pause()
        gateway.sequencer.turn(Advance())
        gateway.sequencer.turn(flow.next(gateway.exchange))
        if step % 25 == 0:
            before = values_of(gateway.exchange)
            gateway.sequencer.stop()
            gateway.close()
            gateway = open_gateway(configuration, tmp_path / "data")
            assert values_of(gateway.exchange) == before, f"step {step}"
            moved |= {name for name, value in before.items() if value}
    gateway.sequencer.stop()
    gateway.close()
    assert moved >= {f"firm-{metric}" for metric in METRICS}
