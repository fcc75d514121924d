"""A log of one run, turned into a scenario, reproduces it. The same client takes part in both."""

import os
import random
import re
import time
import tomllib
from contextlib import suppress

import pytest

from pearlgate.clients.base import Disconnected
from pearlgate.clients.fix import FixClient, timestamp
from pearlgate.settings.load import load_configuration
from support.config import session_in
from support.incidents import Converted, log_of
from support.running import HOST, InProcess

SEEDS = int(os.environ.get("PEARLGATE_SEEDS", "6"))
# Framing, sequence numbers and real times differ from run to run.
UNSTEADY = {9, 10, 34, 42, 43, 52, 60, 122}


class Client(FixClient):
    """It keeps a log as QuickFIX does, logs on again when it must, and has its own ids each run."""

    def __init__(self, exchange, session, prefix):
        own = session_in(exchange.config, session)
        mpid = "ALFA" if own["firm"] == "ALPHA" else None
        super().__init__(HOST, exchange.ports["fix"], own["comp_id"], mpid=mpid)
        self.prefix, self.log, self.reports, self.times = prefix, [], [], []
        self.script = []  # each request, after how many reports and logons
        self.logons = 0

    def send_bytes(self, data):
        self.log.append(f"{timestamp()} : {data.decode('latin1')}\n")
        super().send_bytes(data)

    def _is_for_caller(self, message):
        text = "".join(f"{tag}={value}\x01" for tag, value in message.items())
        self.log.append(f"{timestamp()} : {text}\n")
        return super()._is_for_caller(message)

    async def connect(self):
        await self.logon()
        await self.until_recovered()
        self.logons += 1

    async def hear(self):
        try:
            message = await self.receive()
        except Disconnected:
            return await self.connect()
        if message[35] in ("8", "9", "UCC", "3", "j"):
            kept = {tag: value for tag, value in message.items() if tag not in UNSTEADY}
            if 103 in kept:  # A reject keeps its reason, but a rule words it in its own way.
                kept[58] = kept[58][0]
            self.reports.append({t: v.replace(self.prefix, "") for t, v in kept.items()})
            self.times.append(time.monotonic())
        return message

    async def until(self, reports, logons=1):
        while len(self.reports) < reports or self.logons < logons:
            await self.hear()

    async def settle(self):
        """Take all that the exchange has to say."""
        self.send("1", {112: "settle"})
        while (message := await self.hear()) is None or message[35] != "0":
            if message is None:
                self.send("1", {112: "settle"})

    def request(self, kind, *terms):
        self.script.append((len(self.reports), self.logons, kind, *terms))
        ids = 1 if kind == "new_order" else 2
        getattr(self, kind)(*[self.prefix + each for each in terms[:ids]], *terms[ids:])

    async def follow(self, script, reports, logons):
        await self.connect()
        for after_reports, after_logons, *request in script:
            await self.until(after_reports, after_logons)
            self.request(*request)
        await self.until(reports, logons)


async def play(exchange, scenario, client, script, reports, logons):
    run = await exchange.call("POST", "/scenarios", scenario)
    with suppress(TimeoutError):  # The scenario's result says more.
        await client.follow(script, reports, logons)
    run = await exchange.get(f"/scenarios/{run['id']}", wait="true")
    assert run["passed"], [each["detail"] for each in run["steps"] if each["outcome"] == "failed"]
    await client.settle()


async def reproduce(exchange, first, session):
    """Play the first client's log on a new exchange, and return the second client."""
    await first.drop()
    made = Converted("".join(first.log), load_configuration(exchange.path))
    (exchange.path.parent / "messages.log").write_text("".join(first.log))
    (exchange.path.parent / "incident.toml").write_text(made.text)
    assert made.notes == ""
    again = InProcess(exchange.config, exchange.path, exchange.data_dir.with_name("again"))
    await again.start()
    second = Client(again, session, "again-")
    try:
        scenario = made.raw | {"timeout": 8}
        await play(again, scenario, second, first.script, len(first.reports), first.logons)
    finally:
        await second.drop()
        await again.close()
    assert second.reports == first.reports
    assert second.logons == first.logons
    return second


INCIDENT = """
[[rules]]
when = { type = "new_order", size = 400 }
then = [{ do = "silence", seconds = 0.4 }]

[[rules]]
when = { type = "cancel", nth = 1 }
then = [{ do = "fill" }]

[[rules]]
when = { type = "new_order", size = 7 }
then = [{ do = "reject", code = "R" }]

[[rules]]
when = { type = "new_order", size = 500 }
then = [{ do = "fill", size = 100, price = "9.97" }, { do = "fill", size = 200, price = "9.99" }]

[[rules]]
when = { type = "new_order", symbol = "AAPL" }
then = [{ do = "fill", price = "250.00", through = true }]

[[rules]]
when = { type = "replace", nth = 1 }
then = [{ do = "reject", code = "W" }]
"""
STEPS = [
    {"expect": "new_order", "name": "a"},
    {"do": "fill", "order": "a", "size": 100},
    {"after": 90.5, "do": "fill", "order": "a", "size": 50},
    {"do": "correct", "order": "a", "fill": 1, "price": "9.98", "size": 90},
    {"do": "bust", "order": "a", "fill": 2},
    {"expect": "cancel"},
    {"expect": "new_order", "size": 7},
    {"expect": "new_order", "size": 500},
    {"expect": "new_order", "symbol": "AAPL"},
    {"expect": "new_order", "size": 200, "name": "e"},
    {"expect": "replace"},
    {"expect": "replace"},
    {"do": "drop"},
    {"do": "fill", "order": "e", "size": 10},
    {"expect": "logon"},
    {"expect": "new_order", "name": "f"},
    {"do": "cancel", "order": "f"},
    {"do": "logout"},
    {"expect": "logon"},
    {"expect": "cancel"},
]
SCRIPT = [
    (0, 1, "new_order", "a", "buy", 400, "IBM", "10.00"),
    (5, 1, "cancel", "a1", "a", "IBM", {54: 1}),
    (7, 1, "new_order", "b", "buy", 7, "IBM", "10.00"),
    (8, 1, "new_order", "c", "buy", 500, "IBM", "10.00", "ioc"),
    (12, 1, "new_order", "d", "short", 100, "AAPL", None, "ioc"),
    (14, 1, "new_order", "e", "sell", 200, "IBM", "10.10"),
    (15, 1, "replace", "e1", "e", "sell", 200, "IBM", "10.05"),
    (16, 1, "replace", "e2", "e", "sell", 300, "IBM", "10.08"),
    (18, 2, "new_order", "f", "buy", 100, "IBM", "9.00"),
    (20, 3, "cancel", "e3", "e2", "IBM", {54: 2}),
]


@pytest.mark.parametrize("session", ["bravo-fix", "bravo-fix42"])
async def test_a_scenarios_log_reproduces_it(exchange, session):
    first = Client(exchange, session, "first-")
    scenario = tomllib.loads(INCIDENT) | {"session": session, "steps": STEPS, "timeout": 8}
    await play(exchange, scenario, first, SCRIPT, 21, 3)
    # A fill is 1 or 2, a reject 8, a cancel 4 and a replace 5. The third is a bust's, in fix42.
    kinds = [each.get(150, each[35]) for each in first.reports if each.get(20, "0") == "0"]
    assert "".join(kinds) == "011" + "29" + "8" + "0114" + "02" + "095" + "1" + "04" + "4"
    began = time.monotonic()
    second = await reproduce(exchange, first, session)
    market_times = [
        re.findall("\x0135=8\x01.*\x0160=([^\x01]*)", "".join(x.log)) for x in (first, second)
    ]
    assert (
        set(market_times[1])
        == set(market_times[0])
        == {"20260302-15:00:00.000", "20260302-15:01:30.500"}
    )
    assert second.times[0] - began >= 0.39  # The acknowledgement is late again.


@pytest.mark.parametrize("clock", ["manual", "open"])
async def test_an_answer_that_was_lost_with_the_line(start, config, clock):
    if clock == "open":
        config["exchange"] = {"engines": 2, "clock": "open", "token": "operator"}
    exchange = await start()
    first = Client(exchange, "bravo-fix", "first-")
    scenario = {
        "session": "bravo-fix",
        "rules": [{"when": {"nth": 1}, "then": [{"do": "silence", "seconds": 30}]}],
        "steps": [
            {"expect": "new_order", "name": "a"},
            {"do": "drop"},
            {"do": "clear_faults"},
            {"expect": "logon"},
            {"after": 0.3, "do": "fill", "order": "a"},
        ],
    }
    await play(exchange, scenario, first, SCRIPT[:1], 2, 2)
    second = await reproduce(exchange, first, "bravo-fix")
    for client in (first, second):
        assert "\x0143=Y\x01" in next(each for each in client.log if "\x01150=0\x01" in each)


async def test_a_fill_that_was_missed_before_cancel_on_disconnect(exchange):
    first = Client(exchange, "alpha-fix-acod", "first-")
    steps = [
        {"expect": "new_order", "name": "a"},
        {"pause": 0.1, "do": "silence", "seconds": 30},
        {"do": "fill", "order": "a", "size": 100},
        {"do": "drop"},
        {"do": "clear_faults"},
        {"expect": "logon"},
    ]
    await play(exchange, {"session": "alpha-fix-acod", "steps": steps}, first, SCRIPT[:1], 3, 2)
    assert [each[150] + each.get(58, "")[:1] for each in first.reports] == ["0", "1", "4D"]
    await reproduce(exchange, first, "alpha-fix-acod")


BROKERS_LOG = """
0.00 > 35=D 11=a 38=300 44=10.00
0.00 < 35=8 11=a 37=X 17=1 150=0
0.01 > 35=D 11=b 38=100 44=10.50 54=2
0.01 > 35=G 11=a1 41=a 38=400 44=10.05
0.02 < 35=8 11=a 37=X 17=2 150=F 32=100 31=10.00
0.03 < 35=8 11=b 37=Y 17=3 150=0
0.04 < 35=8 11=b 37=Y 17=4 150=F 32=10 31=10.50
0.05 < 35=8 11=a1 41=a 37=X 17=5 150=5
0.06 < 35=8 11=a1 37=X 17=6 150=F 32=50 31=10.02
0.07 < 35=8 11=a1 37=X 17=7 150=H 19=2
0.08 > 35=F 11=b1 41=b 54=2
0.30 < 35=9 11=b1 41=b 102=3
"""


async def test_a_brokers_log_with_requests_that_cross_reports(exchange):
    log = log_of(BROKERS_LOG)
    made = Converted(log, load_configuration(exchange.path))
    script = [
        (0, 1, "new_order", "a", "buy", 300, "IBM", "10.00"),
        (1, 1, "new_order", "b", "sell", 100, "IBM", "10.50"),
        (1, 1, "replace", "a1", "a", "buy", 400, "IBM", "10.05"),
        (7, 1, "cancel", "b1", "b", "IBM", {54: 2}),
    ]
    client = Client(exchange, "bravo-fix42", "new-")
    await play(exchange, made.raw, client, script, 8, 1)
    await client.drop()
    told = [" ".join(each.get(tag, "-") for tag in (11, 150, 32, 31)) for each in client.reports]
    assert told == [
        "a 0 - -",
        "b 0 - -",
        "b 1 10 10.50",
        "a 1 100 10.00",
        "a1 5 - -",
        "a1 1 50 10.02",
        "a1 1 100 10.00",
        "b1 - - -",
    ]
    assert (client.reports[6][20], client.reports[7][102]) == ("1", "3")
    # The first fill waits for the replace, which the client sent before it heard of the fill.
    assert made.notes.startswith("line 5: the report comes after one that it preceded")


class Director:
    """It makes up a run, one random deed at a time. The exchange may refuse any of them."""

    def __init__(self, exchange, client, session, seed):
        self.exchange, self.client, self.session = exchange, client, session
        self.random = random.Random(seed)
        self.orders = []

    async def run(self):
        await self.client.connect()
        deeds = [self.enter] * 4 + [self.fill] * 3 + [self.amend] * 4
        deeds += [self.cancel, self.adjust, self.disconnect]
        for number in range(40):
            await (self.random.choice(deeds) if self.orders else self.enter)(f"n{number}")
            await self.client.settle()
            self.orders = (await self.exchange.get("/orders", session=self.session))["items"]

    def price(self, side):
        """The two sides seldom meet, but then the client trades with itself."""
        return f"{10 + self.random.randint(-1, 9) / (-100 if side == 'buy' else 100):.2f}"

    async def answer(self, kind, client_id, *choices):
        if then := self.random.choice([None, *choices]):
            when = {"type": kind, "client_id": self.client.prefix + client_id}
            await self.exchange.call("POST", "/rules", {"when": when, "then": then})

    async def enter(self, name):
        side, symbol = (
            self.random.choice(["buy", "sell"]),
            self.random.choice(["IBM", "IBM", "IBM", "NEWCO"]),
        )
        fills = [{"do": "fill", "size": 50, "price": self.price(side)} for _ in range(2)]
        await self.answer(
            "new_order", name, None, fills, fills[:1], [{"do": "reject", "code": "M"}]
        )
        tif = self.random.choice(["day", "day", "day", "ioc"])
        price = None if tif == "ioc" and self.random.random() < 0.5 else self.price(side)
        size = self.random.choice([100, 200, 300])
        self.client.request("new_order", name, side, size, symbol, price, tif)

    def order(self):
        open_orders = [each for each in self.orders if each["leaves"]]
        return self.random.choice(open_orders * 8 + self.orders)

    async def amend(self, name):
        order, reject = self.order(), [{"do": "reject", "code": "C"}]
        old, side = order["client_id"].removeprefix(self.client.prefix), order["side"]
        if self.random.random() < 0.5:
            await self.answer(
                "cancel", name, reject, [{"do": "fill"}], [{"do": "fill", "size": 10}]
            )
            self.client.request("cancel", name, old, "IBM", {54: 1 if side == "buy" else 2})
        else:
            await self.answer("replace", name, None, reject, [{"do": "fill", "before": True}])
            size = self.random.choice([100, 200, 400])
            self.client.request("replace", name, old, side, size, "IBM", self.price(side))

    async def fill(self, _):
        body = {"size": self.random.choice([10, 50, None])}
        await self.exchange.request("POST", f"/api/orders/{self.order()['id']}/fill", json=body)

    async def cancel(self, _):
        await self.exchange.request("DELETE", f"/api/orders/{self.order()['id']}")

    async def adjust(self, _):
        if trades := (await self.exchange.get("/trades"))["items"]:
            path = f"/api/trades/{self.random.choice(trades)['id']}"
            how, body = self.random.choice(
                [("bust", None), ("correct", {"size": 5, "price": "9.995"})]
            )
            await self.exchange.request("POST", f"{path}/{how}", json=body)

    async def disconnect(self, name):
        fault = {"kind": self.random.choice(["drop", "logout"]), "session": self.session}
        await self.exchange.call("POST", "/faults", fault)
        await self.fill(name)
        await self.client.until(0, self.client.logons + 1)


@pytest.mark.parametrize("seed", range(SEEDS))
async def test_a_random_runs_log_reproduces_it(exchange, seed):
    session = ["bravo-fix", "bravo-fix42", "alpha-fix-acod"][seed % 3]
    first = Client(exchange, session, "first-")
    await Director(exchange, first, session, seed).run()
    assert len(first.reports) > 20
    await reproduce(exchange, first, session)
