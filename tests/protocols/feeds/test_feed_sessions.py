"""MACH sessions through the day, an engine's failure and a restart."""

import asyncio
import signal

import pytest

from pearlgate.engine.model.faults import FailEngine
from support import feed_wire as wire
from support.config import START_NS, SYMBOLS
from support.feed_wire import Packet, decode, kind, packets_of, text
from support.meo_wire import IBM
from support.running import PEARLGATE

NEWCO = 0x04000003
OPENING = [
    "Symbol AAPL N 100 04:00:00 20:00:00 Q",
    "Symbol IBM N 100 04:00:00 20:00:00 N",
    "Symbol PENNY N 100 04:00:00 20:00:00 A",
]


def statuses(line, symbol=IBM):
    return [text(m) for m in line.messages() if kind(m) == "Status" and m.symbol == symbol]


async def test_the_start_of_day(lines, start):
    await start()
    for name, version, clears in [("dom-1", "DoM1.3", 3), ("tom-1", "ToM1.1", 0)]:
        datagrams = lines[name].datagrams()
        assert datagrams == lines[name + "b"].datagrams()
        first, *rest = [p for each in datagrams for p in packets_of(each) if p.type]
        assert first == Packet(0, wire.START, 1, b"")
        assert [p[:3] for p in rest] == [(n, wire.DATA, 1) for n in range(1, len(rest) + 1)]
        assert [text(decode(p.data)) for p in rest] == [
            f"Time {START_NS // 10**9}",
            f"State {version} 1 S",
            *OPENING,
            *["Clear"] * clears,
            *["Status 2 3 N"] * 3,
        ]


async def test_a_system_time_comes_only_with_a_message_in_a_new_second(exchange, alpha, dom):
    await exchange.call("POST", "/clock", {"by": 2.25})
    assert dom.messages() == []
    await alpha.buy("A", 100, "IBM", "10.00")
    await alpha.buy("B", 100, "IBM", "10.00")
    time, *adds = dom.messages()
    assert time.seconds == START_NS // 10**9 + 2
    assert [each.nanos for each in adds] == [250_000_000] * 2


async def test_a_heartbeat_goes_alone_with_the_last_number(alpha, dom):
    await alpha.buy("A", 100, "IBM", "10.00")
    last = dom.packets()[-1].sequence
    assert await dom.heartbeat() == Packet(last, wire.HEARTBEAT, 1, b"")


async def test_messages_are_bundled_within_an_mtu(exchange, dom):
    alpha = await exchange.trader("alpha-meo-acod")
    for number in range(200):
        alpha.send_order(str(number), "buy", 100, "IBM", "10.00", "day", {})
    await alpha.reports()
    dom.datagrams()
    await alpha.client.drop()
    await exchange.until_disconnected("alpha-meo-acod")
    datagrams = [each for each in dom.datagrams() if len(each) > 12]
    assert sum(len(list(packets_of(each))) for each in datagrams) == 200
    assert len(datagrams) == 5 and max(map(len, datagrams)) <= 1472  # 29 bytes each


async def test_the_statuses_of_a_day(lines, config, start):
    config["exchange"]["start"] = "2026-03-02T03:10:00"
    exchange, dom = await start(), lines["dom-1"]
    assert statuses(dom) == ["Status 1 1 N"]
    for time, wanted in [("04:00", "2 2"), ("09:30", "2 3"), ("16:00", "2 4"), ("20:00", "5 4")]:
        await exchange.call("POST", "/clock", {"to": f"2026-03-02T{time}:00"})
        assert statuses(dom) == [f"Status {wanted} N"]
    await exchange.call("POST", "/clock", {"to": "2026-03-02T20:10:00"})
    *_, state, end = dom.packets()
    assert text(decode(state.data)) == "State DoM1.3 1 C"
    assert end == Packet(state.sequence, wire.END, 1, b"")
    assert await dom.heartbeat() == Packet(0, wire.HEARTBEAT, 0, b"")
    await exchange.call("POST", "/clock", {"to": "2026-03-03T03:00:00"})
    first, second, *rest = dom.packets()
    assert (first.type, second.sequence) == (wire.START, 1)
    assert [text(decode(p.data)) for p in rest[-3:]] == ["Status 1 1 N"] * 3


async def test_an_ipo_is_pre_open(lines, start):
    await start()
    assert statuses(lines["tom-2"], NEWCO) == ["Status 1 3 N"]


@pytest.mark.parametrize("halt", ["regulatory", "luld_pause"])
async def test_a_halt_leaves_the_book_and_a_resumption_precedes_its_trades(
    exchange, alpha, bravo, dom, halt
):
    await exchange.quote("IBM", "9.98", "10.02")
    await alpha.buy("A", 100, "IBM", "10.00")
    await exchange.call("POST", "/market/IBM/halt", {"kind": halt})
    await bravo.sell("B", 100, "IBM", "10.00")
    assert dom.news() == ["Add 1 B 10 100", "Status 3 3 N"]
    await exchange.call("POST", "/market/IBM/resume", {})
    assert dom.news() == ["Status 2 3 N", "Execution 1 1 10 100 1"]


async def test_an_operational_halt_has_its_own_status_unless_there_is_another(exchange, dom):
    await exchange.call("POST", "/market/IBM/halt", {"kind": "operational"})
    await exchange.call("POST", "/market/IBM/halt", {"kind": "regulatory"})
    assert statuses(dom) == ["Status 4 3 N", "Status 3 3 N"]


async def test_the_short_sale_restriction_lasts_through_the_next_day(lines, config, start):
    config["exchange"] = {"engines": 2, "clock": "open", "token": "operator"}
    exchange, tom = await start(), lines["tom-1"]
    await exchange.call("PUT", "/market/IBM/short-sale-period", {"active": True})
    assert statuses(tom) == ["Status 2 3 N", "Status 2 3 Y"]
    for today in "YN":
        await exchange.call("POST", "/clock/next-day")
        assert statuses(tom) == ["Status 5 4 Y", f"Status 2 3 {today}"]


async def test_the_open_clock_deletes_the_orders_before_the_session_ends(lines, config, start):
    config["exchange"] = {"engines": 2, "clock": "open", "token": "operator"}
    exchange, dom = await start(), lines["dom-1"]
    await (await exchange.trader("alpha-meo")).buy("A", 100, "IBM", "10.00")
    await exchange.call("POST", "/clock/next-day")
    news = dom.news()
    assert news.index("Delete 1") < news.index("State DoM1.3 1 C")


async def test_a_failed_engine_is_silent_and_then_starts_a_new_session(exchange, alpha, lines):
    await alpha.buy("A", 100, "IBM", "10.00")
    dom, tom = lines["dom-1"], lines["tom-1"]
    dom.datagrams(), tom.datagrams()
    await exchange.call("POST", "/faults", {"kind": "fail_engine", "engine": 1})
    first, *rest = dom.packets()
    assert first == Packet(0, wire.START, 2, b"")
    assert [p[:3] for p in rest] == [(n, wire.DATA, 2) for n in range(1, len(rest) + 1)]
    assert [text(decode(p.data)) for p in rest[1:]] == [
        "State DoM1.3 2 S",
        *OPENING,
        *["Clear", "Status 2 3 N", "Clear", "Add 1 B 10 100", "Status 2 3 N"],
        *["Clear", "Status 2 3 N"],
    ]
    quotes = [each for each in tom.news() if each.startswith("Compact")]
    assert quotes == ["Compact 0 0 0 0", "Compact 10 100 0 0", "Compact 0 0 0 0"]
    assert lines["dom-2"].packets() == []


async def test_a_bust_during_an_outage_is_published_after_it(exchange, alpha, bravo, dom):
    await alpha.sell("A", 100, "IBM", "10.00")
    await bravo.buy("B", 100, "IBM", "10.00")
    fault = {"kind": "fail_engine", "engine": 1}
    outage = asyncio.create_task(exchange.call("POST", "/faults", fault))
    while not await exchange.get("/faults"):
        await asyncio.sleep(0.01)
    await exchange.call("POST", "/trades/1/bust")
    await outage
    assert dom.news()[-1] == "Bust 1 0 10 100"


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
async def test_the_numbers_and_the_messages_survive_a_restart(lines, config, start, how):
    config["sessions"][1]["acosf"] = True
    exchange, dom, book = await start(spawn=True), lines["dom-1"], wire.Book()
    verify = [*PEARLGATE, "journal", "--data-dir", exchange.data_dir, "verify"]
    await (await exchange.trader("alpha-meo")).buy("A", 100, "IBM", "10.00")
    await (await exchange.trader("bravo-meo")).buy("B", 200, "IBM", "10.00")
    await exchange.stop(how)
    await exchange.start()
    live = dom.packets()[1:]
    assert [p[:3] for p in live] == [(n, wire.DATA, 1) for n in range(1, len(live) + 1)]
    again = await wire.ask(exchange.ports["feeds"]["dom-1"], wire.login(), wire.gap_fill(1, 999))
    assert wire.sequenced(again) == [(p.sequence, 1, p.data) for p in live]
    for packet in live:
        book.apply(decode(packet.data))
    await exchange.stop()
    assert await (await asyncio.create_subprocess_exec(*verify)).wait() == 0
    cancelled_by_acosf = how == signal.SIGKILL
    assert list(book.orders().values()) == [[(1, 100), (2, 200)][cancelled_by_acosf:]]


async def test_a_feed_that_is_turned_on_during_the_day_has_the_book(lines, config, start):
    feeds = config.pop("feeds")
    exchange = await start()
    await (await exchange.trader("alpha-meo")).buy("A", 100, "IBM", "10.00")
    await exchange.stop()
    config["feeds"] = feeds
    await start()
    assert "Add 1 B 10 100" in lines["dom-1"].news()
    assert "Compact 10 100 0 0" in lines["tom-1"].news()


async def test_a_bust_during_an_outage_outlasts_a_restart(exchange, alpha, bravo, dom):
    await alpha.sell("A", 100, "IBM", "10.00")
    await bravo.buy("B", 100, "IBM", "10.00")
    exchange.server.gateway.sequencer.run(FailEngine(1))
    await exchange.call("POST", "/trades/1/bust")
    for wanted in (1, 0):
        await exchange.stop()
        await exchange.start()
        assert dom.news().count("Bust 1 0 10 100") == wanted


async def test_a_symbol_that_a_restart_drops_is_closed(exchange, start, tom):
    await exchange.stop()
    await start(SYMBOLS.replace("PENNY,A,0.50,\nNEWCO,Q,,true\n", ""))
    assert statuses(tom, IBM + 1) == ["Status 5 3 N"]
