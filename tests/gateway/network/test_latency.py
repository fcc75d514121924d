"""The delay fault, in both directions, on sessions and on feeds."""

import asyncio
from contextlib import closing

import pytest

from pearlgate.clients.fix import timestamp
from pearlgate.gateway.network import delay as delay_module
from pearlgate.gateway.operations.base import Caller
from pearlgate.gateway.operations.faults import AddFault
from pearlgate.gateway.operations.temporary_faults import TemporaryFaults
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.store.log import Log
from support import feed_wire, fix_wire, meo_wire
from support.config import START_NS

SECOND = 10**9


async def delay(exchange, session, milliseconds=2.5, direction="in", **terms):
    terms |= {"session": session, "milliseconds": milliseconds, "direction": direction}
    return await exchange.call("POST", "/faults", {"kind": "delay", **terms})


async def until_waiting(exchange, count):
    async with asyncio.timeout(10):
        while sum(each.get("waiting", 0) for each in await exchange.get("/faults")) != count:
            await asyncio.sleep(0.005)


async def advance(exchange, milliseconds):
    await exchange.call("POST", "/clock", {"by": milliseconds / 1000})


async def take(trader, count):
    """The next reports, with no ping, which would have to wait as well."""
    lines = []
    while len(lines) < count:
        lines += filter(None, [trader.describe(await trader.client.receive())])
    return lines


def buy(trader, client_id):
    trader.send_order(client_id, "buy", 100, "IBM", "10.00", "day", {})


def connection_of(exchange):
    [connection] = [c for c in exchange.server.gateway.sequencer.connections.values() if not c.lost]
    return connection


async def run_times(exchange):
    """The microseconds from the start at which each request ran."""
    items = (await exchange.get("/messages", direction="in", limit=1000))["items"]
    ran = [each["time"] for each in items if each["client_id"] and not each["delivery"]]
    return [round(float(time[17:-1]) * 10**6) for time in ran]


def assert_verifies(exchange):
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        assert verify(log).commands


async def test_a_slow_cancel_loses_to_a_fill_as_a_late_one_does(exchange, alpha, bravo, via):
    await alpha.buy("late", 100, "IBM", "10.00")
    await bravo.sell("S1", 100, "IBM", "10.00")
    traded, rejected = await alpha.cancel("C", "late", "IBM")
    await alpha.buy("slow", 100, "IBM", "10.00")

    await delay(exchange, f"alpha-{via}")
    alpha.send_cancel("D", "slow", "IBM", {})
    await until_waiting(exchange, 1)
    [arrived] = (await exchange.get("/messages", client_id="D"))["items"]
    assert (arrived["delivery"], arrived["problem"]) == ("delayed", None)
    await advance(exchange, 2.499)
    assert await bravo.sell("S2", 100, "IBM", "10.00") == ["accepted S2", "traded S2 100@10.00"]
    await advance(exchange, 0.001)
    assert rejected.startswith("rejected C ") and traded == "traded late 100@10.00"
    assert await take(alpha, 2) == ["traded slow 100@10.00", f"rejected D {rejected[-1]}"]
    assert_verifies(exchange)


async def test_it_wins_if_the_clock_passes_it_first(exchange, alpha, bravo, via):
    await alpha.buy("B", 100, "IBM", "10.00")
    await delay(exchange, f"alpha-{via}")
    alpha.send_cancel("C", "B", "IBM", {})
    await until_waiting(exchange, 1)
    await advance(exchange, 2.5)
    assert await bravo.sell("S", 100, "IBM", "10.00") == ["accepted S"]
    assert await take(alpha, 1) == ["cancelled B U"]


@pytest.mark.parametrize(
    ("after", "first"), [(0.002, "traded B 100@10.00"), (0.003, "cancelled B U")]
)
async def test_one_move_decides_its_race_with_a_rules_fill(exchange, alpha, via, after, first):
    await exchange.call("POST", "/rules", {"when": {}, "then": [{"after": after, "do": "fill"}]})
    await alpha.buy("B", 100, "IBM", "10.00")
    await delay(exchange, f"alpha-{via}")
    alpha.send_cancel("C", "B", "IBM", {})
    await until_waiting(exchange, 1)
    await advance(exchange, 1000)
    assert await take(alpha, 1) == [first]
    assert_verifies(exchange)


async def test_a_burst_beyond_one_share_runs_whole_at_its_own_time(exchange, alpha, via):
    await delay(exchange, f"alpha-{via}", 0.25)
    for number in range(300):
        buy(alpha, f"B{number}")
    await until_waiting(exchange, 300)
    await advance(exchange, 1000)
    assert await take(alpha, 300) == [f"accepted B{number}" for number in range(300)]
    assert (await run_times(exchange))[-300:] == [250] * 300


async def test_the_seed_alone_decides_the_jitter(exchange, via):
    client = await exchange.login(f"alpha-{via}", manual=True)
    connection, sent, runs = connection_of(exchange), [], []
    for run, (seed, piece, beats) in enumerate(
        [(7, 10_000, False), (7, 5, True), (8, 10_000, False)]
    ):
        await delay(exchange, f"alpha-{via}", 1, jitter=50, seed=seed)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                client, "_writer", type("Tap", (), {"write": sent.append, "is_closing": bool})()
            )
            for number in range(8):
                client.new_order(f"B{run}-{number}", "buy", 100, "IBM", "10.00")
                if beats:
                    client.send("0") if via == "fix" else sent.append(b"\x01\x001")
        data, sent[:] = b"".join(sent), []
        for start in range(0, len(data), piece):  # No real socket cuts a stream to order.
            connection.data_received(data[start : start + piece])
            exchange.server.gateway.sequencer.turn()
        await advance(exchange, 1000)
        runs.append([time - run * 10**6 for time in (await run_times(exchange))[-8:]])
    assert runs[0] == runs[1] != runs[2]
    assert runs[0] == sorted(runs[0]) and 1000 <= runs[0][0] <= runs[0][-1] <= 51_000
    assert len({*runs[0], *runs[2]}) > 2


async def test_outbound_jitter_is_the_same_however_reports_share_turns(exchange, alpha, via):
    runs = []
    for run, is_burst in enumerate([True, False]):
        await delay(exchange, f"alpha-{via}", 60_000, "out", jitter=9, seed=3)
        for number in range(4):
            buy(alpha, f"B{run}{number}")
            while not (
                (is_burst and number < 3) or len(await run_times(exchange)) > 4 * run + number
            ):
                await asyncio.sleep(0.005)
        held = connection_of(exchange)._backlog._held
        runs.append([share for _, share, _ in held if share])
        await exchange.call("DELETE", f"/faults/alpha-{via}")
        assert await take(alpha, 4) == [f"accepted B{run}{number}" for number in range(4)]
    assert runs[0] == runs[1] and len(set(runs[0])) >= 4


async def test_a_client_whose_request_waits_is_not_silent_and_hears_heartbeats(exchange, via):
    await delay(exchange, f"alpha-{via}")
    client = await exchange.login(f"alpha-{via}", manual=True)
    client.send("D", fix_wire.order("B")) if via == "fix" else client.new_order(
        "B", "buy", 1, 3, "10"
    )
    await until_waiting(exchange, 1)
    link = connection_of(exchange).link
    link.last_received_at -= 3600 * SECOND
    link.last_sent_at -= 3600 * SECOND
    if via == "fix":
        link._last_valid_at -= 3600 * SECOND
    beat = await client.receive()
    assert (beat.get(35) or beat["type"]) == "0" and not link.closed


async def test_sending_time_is_judged_by_when_it_arrived(exchange):
    client = await exchange.login("alpha-fix")
    await delay(exchange, "alpha-fix")
    long_ago = timestamp(exchange.server.gateway.clock.now.real // 10**6 - 600_000)
    client.send("D", fix_wire.order("B", {52: long_ago}))
    client.send("1", {112: "behind", 52: long_ago})
    client.send("D", fix_wire.order("stale", {52: long_ago}))
    await until_waiting(exchange, 2)
    for arrival in list(connection_of(exchange).input_delay._waiting)[:2]:
        arrival.steady_time -= 600 * SECOND
    await advance(exchange, 3)
    replies = [fix_wire.pick(each, 35, 11, 112) for each in await fix_wire.take(client, 3)]
    assert replies == [("8", "B", None), ("0", None, "behind"), ("3", None, None)]


async def test_mass_cancels_that_came_slowly_are_no_flood(start, config):
    config["exchange"]["purge_rate"] = 2
    exchange = await start()
    client = await exchange.login("alpha-purge")
    await delay(exchange, "alpha-purge")
    for name in "PQR":
        client.mass_cancel(name, "M")
    await until_waiting(exchange, 3)
    waiting = connection_of(exchange).input_delay._waiting
    for seconds, arrival in enumerate(reversed(waiting)):
        arrival.steady_time -= seconds * SECOND
    await advance(exchange, 3)
    assert [(await client.receive()).type for _ in "PQR"] == ["XR"] * 3


async def test_a_request_sent_with_the_login_waits_too(exchange):
    await delay(exchange, "alpha-meo")
    client = exchange.client("alpha-meo")
    await client.open()
    client.send_login()
    client._writer.write(meo_wire.order("B"))
    assert (await client.receive()).type == "r"
    await until_waiting(exchange, 1)


async def test_a_change_and_a_clear_apply_to_what_is_waiting(exchange, alpha, via):
    await delay(exchange, f"alpha-{via}", 100)
    buy(alpha, "A")
    await until_waiting(exchange, 1)
    await advance(exchange, 4)
    buy(alpha, "B")
    await until_waiting(exchange, 2)
    await delay(exchange, f"alpha-{via}", 5)
    await advance(exchange, 2)
    assert await exchange.book("IBM") == (["100@10.00"], [])
    assert await exchange.call("DELETE", f"/faults/alpha-{via}") == []
    assert await exchange.book("IBM") == (["200@10.00"], [])
    assert (await run_times(exchange))[-2:] == [5000, 6000]
    assert await alpha.reports() == ["accepted A", "accepted B"]
    assert connection_of(exchange).input_delay is None


async def test_what_a_client_sent_before_it_closed_runs_before_acod(exchange, via):
    name = f"alpha-{via}-acod"
    trader = await exchange.trader(name)
    await delay(exchange, name)
    buy(trader, "B")
    await until_waiting(exchange, 1)
    await trader.client.drop()
    await exchange.until_disconnected(name)
    [order] = (await exchange.get("/orders"))["items"]
    assert (order["client_id"], order["status"]) == ("B", "cancelled")
    assert exchange.server.gateway.sequencer.next_due() > START_NS + SECOND


@pytest.mark.parametrize("end", ["drop", "logout", "stop"])
async def test_when_the_exchange_ends_the_connection_they_are_lost(exchange, alpha, via, end):
    await delay(exchange, f"alpha-{via}")
    buy(alpha, "B")
    await until_waiting(exchange, 1)
    if end == "stop":
        await exchange.stop()
        await exchange.start()
    else:
        await exchange.call("POST", "/faults", {"kind": end, "session": f"alpha-{via}"})
    last = {each.get(35) or each["type"] for each in await alpha.client.until_closed()}
    assert bool(last & {"5", "G"}) == (end != "drop")
    await advance(exchange, 10)
    assert (await exchange.get("/orders"))["items"] == []
    assert exchange.server.gateway.sequencer.next_due() > START_NS + SECOND
    if via == "fix":
        assert (await exchange.get("/sessions", name="alpha-fix"))["items"][0]["next_inbound"] == 2
    assert_verifies(exchange)


async def test_the_days_end_loses_them(exchange, alpha, via):
    await exchange.call("POST", "/clock", {"to": "20:09:59.999"})
    await delay(exchange, f"alpha-{via}")
    buy(alpha, "B")
    await until_waiting(exchange, 1)
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    await alpha.client.until_closed()
    assert (await exchange.get("/orders"))["items"] == []
    assert_verifies(exchange)


async def test_a_flood_is_held_back_by_tcp_and_all_of_it_runs(exchange):
    client = await exchange.login("alpha-meo", manual=True)
    await delay(exchange, "alpha-meo")
    padding = b"\x61\xeaT" + b"x" * 60_000
    client._writer.write(meo_wire.order("A") + padding * 40 + meo_wire.order("B"))
    connection = connection_of(exchange)
    async with asyncio.timeout(10):
        while connection.link.unread() <= 256 << 10:
            await asyncio.sleep(0.005)
    await until_waiting(exchange, 1)
    assert connection.link.unread() <= 512 << 10
    await advance(exchange, 3)
    await until_waiting(exchange, 1)
    await advance(exchange, 3)
    assert await run_times(exchange) == [2500, 5500]


async def test_under_a_running_clock_it_needs_no_move(start, config, via):
    config["exchange"]["clock"] = "open"
    del config["exchange"]["start"]
    exchange = await start()
    trader = await exchange.trader(f"alpha-{via}")
    await delay(exchange, f"alpha-{via}", 0.75, "both")
    assert await trader.buy("B", 100, "IBM", "10.00") == ["accepted B"]
    items = (await exchange.get("/messages", client_id="B", direction="in"))["items"]
    arrived, ran = (float(each["time"][17:-1]) for each in items)
    assert round((ran - arrived) % 60 * 10**6) == 750
    assert_verifies(exchange)


async def test_each_direction_is_listed_and_cleared_by_itself(exchange):
    fault = {"kind": "delay", "session": "alpha-fix", "milliseconds": 5, "jitter": 0.5, "seed": 1}
    both = fault | {"direction": "both"}
    response = await exchange.request("POST", "/api/faults", json=both)
    assert response.json() == both and '"milliseconds":5,' in response.text
    assert await exchange.get("/faults") == [both | {"waiting": 0}]
    slower = await delay(exchange, "alpha-fix", "1,000.5") | {"waiting": 0}
    assert await exchange.get("/faults") == [fault, slower] and slower["milliseconds"] == 1000.5
    assert await exchange.call("DELETE", "/faults/alpha-fix", {"kind": "reject"}) == [fault, slower]
    which = {"kind": "delay", "direction": "out"}
    assert await exchange.call("DELETE", "/faults/alpha-fix", which) == [slower]


async def test_a_bad_delay_names_its_field(lines, exchange):
    for field, terms in [
        ("session", {}),
        ("session", {"session": "alpha-fix", "feed": "dom-1"}),
        ("line", {"session": "alpha-fix", "line": "a"}),
        ("direction", {"feed": "dom-1", "direction": "in"}),
        ("direction", {"session": "alpha-fix", "direction": "up"}),
        ("milliseconds", {"session": "alpha-fix", "milliseconds": 0}),
        ("milliseconds", {"session": "alpha-fix", "milliseconds": "1,5"}),
        ("jitter", {"session": "alpha-fix", "jitter": -1}),
        ("seed", {"session": "alpha-fix", "seed": 1.5}),
    ]:
        body = {"kind": "delay", "milliseconds": 1} | terms
        response = await exchange.request("POST", "/api/faults", json=body)
        assert (response.status_code, response.json()["detail"].split(":")[0]) == (422, field)
    assert await exchange.get("/faults") == []


async def test_a_slow_line_keeps_its_order_and_leaves_the_other(lines, exchange):
    trader = await exchange.trader("alpha-meo")
    a, b = lines["dom-1"], lines["dom-1b"]
    a.packets(), b.packets()
    fault = {"kind": "delay", "feed": "dom-1", "line": "a", "milliseconds": 60_000, "jitter": 20}
    await exchange.call("POST", "/faults", fault)
    for name in "ABCDEF":
        await trader.buy(name, 100, "IBM", "10.00")
    sent, came = b.packets(), a.packets()
    assert len(sent) == 6 and came == [] and await exchange.get("/faults") == [fault]
    await exchange.call("POST", "/faults", fault | {"milliseconds": 0.5})
    async with asyncio.timeout(10):
        while len(came) < 6:
            came += a.packets()
            await asyncio.sleep(0.005)
    assert came == sent


@pytest.mark.parametrize("end", ["clear", "stop"])
async def test_a_clear_or_a_stop_sends_a_feeds_datagrams(lines, exchange, monkeypatch, end):
    trader = await exchange.trader("alpha-meo")
    lines["dom-1"].packets()
    await exchange.call(
        "POST", "/faults", {"kind": "delay", "feed": "dom-1", "milliseconds": 60_000}
    )
    await trader.buy("kept", 100, "IBM", "10.00")
    monkeypatch.setattr(delay_module, "MOST_DELAYED", 0)
    assert await trader.buy("lost", 200, "IBM", "10.00") == ["accepted lost"]
    assert exchange.server.gateway.senders["dom-1"].lines[0].failed >= 1
    await (exchange.stop() if end == "stop" else exchange.call("DELETE", "/faults/feeds/dom-1"))
    assert [each.size for each in lines["dom-1"].messages() if feed_wire.kind(each) == "Add"] == [
        100
    ]


async def test_temporary_faults_end_exactly_their_own(lines, exchange):
    async def set_by(who, kind, **terms):
        await who(AddFault(kind=kind, **terms))

    operator = Caller(exchange.server.gateway)
    first, second = TemporaryFaults(operator), TemporaryFaults(operator)
    await set_by(operator.perform, "delay", session="alpha-fix", milliseconds=7)
    await set_by(operator.perform, "reject", session="alpha-fix", code="R")
    await set_by(operator.perform, "lose_packets", feed="dom-1", line="a", count=3)
    before = await exchange.get("/faults")

    await set_by(first.perform, "delay", session="alpha-fix", milliseconds=1, direction="both")
    await set_by(first.perform, "silence", session="alpha-fix", seconds=60)
    await set_by(first.perform, "reject", session="bravo-fix", code="R")
    await set_by(first.perform, "delay", session="bravo-meo", milliseconds=1)
    await set_by(first.perform, "repeat_packets", feed="dom-1")
    await set_by(second.perform, "reorder_packets", feed="dom-1")
    await set_by(second.perform, "delay", feed="dom-1", milliseconds=1)
    later = {"kind": "delay", "session": "bravo-meo", "milliseconds": 2}
    await exchange.call("POST", "/faults", later)

    await first.end()
    kinds = [each["kind"] for each in await exchange.get("/faults") if "feed" in each]
    assert kinds == ["reorder_packets", "delay"] * 2
    await second.end()
    assert await exchange.get("/faults") == [before[0], later, *before[1:]]
    assert exchange.server.gateway.temporary_faults == {}
