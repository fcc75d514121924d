"""A `fix42` session's market data, over a socket."""

import pytest

from pearlgate.decoding.fix import explain_fix
from pearlgate.gateway.sequencer.verify import verify
from support.config import SYMBOLS, session_in
from support.fix_market import Book, Subscriber, request
from support.fix_wire import answer, pick

EMPTY = "W|262=A|55=IBM|268=0"
ONE_OFFER = "W|262=A|55=IBM|268=1|269=1|270=10.00|271=100|299=IBM:S:10.00|346=1|290=1"
WHEN = "272=20260302|273=15:00:00.000"


@pytest.fixture
async def subscribe():
    made = []

    async def subscribe(exchange):
        made.append(Subscriber(exchange))
        return await made[-1].logon()

    yield subscribe
    for each in made:
        each.close()


@pytest.fixture
async def md(exchange, subscribe):
    return await subscribe(exchange)


def published(exchange):
    listings = exchange.server.gateway.exchange.listings.by_ticker
    return [ticker for ticker, each in listings.items() if each.updater.publisher is not None]


async def rest(seller, count):
    for number in range(count):
        seller.send_order(f"R{number}", "sell", 1, "IBM", f"10.{number % 20:02}", "day", {})
    assert len(await seller.reports()) == count


async def test_a_snapshot_shows_no_hidden_size_and_leaves_nothing_behind(exchange, md, seller):
    await seller.sell("A", 100, "IBM", "10.01")
    await seller.sell("B", 5000, "IBM", "10.01", max_floor=200)
    await seller.sell("C", 700, "IBM", "10.00", displayed=False)
    await seller.sell("D", 30, "IBM", "10.02")
    await seller.buy("E", 100, "IBM", "9.99")
    bid = "269=0|270=9.99|271=100|299=IBM:B:9.99|346=1|290=1"
    offer = "269=1|270=10.01|271=300|299=IBM:S:10.01|346=2|290=1"
    assert await md.ask(request(kind=0, update=None, symbols=["IBM", "SPY", "IBM"])) == [
        f"W|262=A|55=IBM|268=3|{bid}|{offer}|269=1|270=10.02|271=30|299=IBM:S:10.02|346=1|290=2",
        "W|262=A|55=SPY|268=0",
    ]
    assert await md.ask(request(kind=0, depth=1, types="1")) == [f"W|262=A|55=IBM|268=1|{offer}"]
    await seller.cancel("X", "A", "IBM")
    assert await md.news() == published(exchange) == []


async def test_the_top_of_the_book(md, seller, contra):
    assert await md.ask(request(depth=1)) == [EMPTY]
    await seller.sell("A", 100, "IBM", "10.00")
    await seller.sell("B", 200, "IBM", "10.01")
    await contra.buy("C", 150, "IBM", "10.01")
    assert await md.news() == [
        "X|262=A|268=1|279=0|269=1|278=IBM:S:10.00|55=IBM|270=10.00|271=100|299=IBM:S:10.00"
        "|346=1|290=1",
        f"X|262=A|268=4|279=0|269=2|278=T1|55=IBM|270=10.00|271=100|{WHEN}|299=T1"
        f"|279=0|269=2|278=T2|55=IBM|270=10.01|271=50|{WHEN}|299=T2"
        "|279=2|269=1|278=IBM:S:10.00|55=IBM|270=10.00|299=IBM:S:10.00"
        "|279=0|269=1|278=IBM:S:10.01|55=IBM|270=10.01|271=150|299=IBM:S:10.01|346=1|290=1",
    ]


async def test_a_full_refresh_has_the_trades_or_the_book_and_never_both(md, seller, contra):
    await seller.sell("A", 300, "IBM", "10.00")
    await md.ask(request(update=0))
    await contra.buy("B", 200, "IBM", "10.00")
    await contra.buy("C", 100, "IBM", "10.00")
    trade = "W|262=A|55=IBM|268=1|269=2|270=10.00|271={}|" + WHEN + "|299={}"
    assert await md.news() == [trade.format(200, "T1"), ONE_OFFER, trade.format(100, "T2"), EMPTY]


async def test_a_level_is_found_by_its_id_among_sides_and_symbols(md, seller):
    for name, price in [("A", "10.00"), ("B", "10.01"), ("C", "10.02")]:
        await seller.sell(name, 100, "IBM", price)
    await seller.buy("D", 100, "IBM", "9.99")
    md.send("V", request(symbols=["IBM", "PENNY"]))
    first = await md.messages()
    await seller.cancel("X", "B", "IBM")
    await seller.sell("E", 100, "PENNY", "10.00")
    await seller.cancel("Y", "A", "IBM")
    await seller.buy("F", 100, "IBM", "10.00")
    book = Book()
    for message in first + await md.messages():
        book.apply(message)
    assert {key: [str(row[0]) for row in side] for key, side in book.shown().items()} == {
        ("IBM", "0"): ["10.00", "9.99"],
        ("IBM", "1"): ["10.02"],
        ("PENNY", "1"): ["10.00"],
    }


async def test_order_by_order(exchange, md, peer):
    peer.new_order("A", "sell", 300, "IBM", "10.00", fields={9482: "Y"})
    peer.new_order("B", "sell", 100, "IBM", "10.00")
    a, b = [(await peer.receive())[37] for _ in "AB"]
    assert await md.ask(request(by_price="N")) == [
        f"W|262=A|55=IBM|268=2|269=1|270=10.00|271=300|282=ALFA|299={a}|290=1"
        f"|269=1|270=10.00|271=100|299={b}|290=2"
    ]
    for name, original, size in [("A2", "A", 200), ("A3", "A2", 400)]:
        peer.replace(name, original, "sell", size, "IBM", "10.00")
        await peer.receive()
    order = f"269=1|278={a}|55=IBM|270=10.00"
    assert await md.news() == [
        f"X|262=A|268=1|279=1|{order}|271=200|282=ALFA|299={a}",
        f"X|262=A|268=2|279=2|{order}|299={a}|279=0|{order}|271=400|282=ALFA|299={a}|290=2",
    ]


@pytest.mark.parametrize("update", [0, 1])
async def test_trades_here_with_corrections_and_busts(exchange, md, seller, contra, update):
    assert await md.ask(request(update=update, types="2")) == [EMPTY]
    await seller.sell("A", 100, "IBM", "10.00", displayed=False)
    await contra.buy("B", 100, "IBM", "10.00")
    await exchange.call("POST", "/trades/1/correct", {"size": 60})
    await exchange.call("POST", "/trades/1/bust")
    await exchange.quote("IBM", "9.99", "10.01")
    assert "traded C 100@10.01" in " ".join(await contra.buy("C", 100, "IBM", "10.01", routing="O"))
    await exchange.call("POST", "/trades/2/bust")
    assert await md.news() == [
        f"X|262=A|268=1|279=0|269=2|278=T1|55=IBM|270=10.00|271=100|{WHEN}|299=T1"
        if update
        else f"W|262=A|55=IBM|268=1|269=2|270=10.00|271=100|{WHEN}|299=T1",
        "X|262=A|268=1|279=1|269=2|278=T1|55=IBM|270=10.00|271=60|299=T1",
        "X|262=A|268=1|279=2|285=0|269=2|278=T1|55=IBM|270=10.00|271=60|299=T1",
    ]


async def test_each_subscription_ends_alone(exchange, md, seller):
    await md.ask(request("A", symbols=["IBM", "SPY"]))
    await md.ask(request("B"))
    md.send("V", request("B", kind=0))
    assert [pick(each, 35, 262, 281) for each in await md.messages()] == [("Y", "B", "1")]
    assert await md.ask("262=A|263=2") == []
    assert published(exchange) == ["IBM"]
    await seller.sell("S", 100, "IBM", "10.00")
    assert [each[262] for each in await md.messages()] == ["B"]
    assert await md.ask(request("B", kind=2)) == published(exchange) == []


async def test_a_suffix_and_the_rest_of_a_symbols_group(start, subscribe):
    md = await subscribe(await start(SYMBOLS + "BRK.B,N,400.00,\n"))
    body = "146=2|55=BRK|65=B|167=CS|350=8|351=a|55=SPY|55=IBM|207=N|262=A|263=0|264=1|267=1|269=0"
    assert await md.ask(body) == ["W|262=A|55=BRK|65=B|268=0", EMPTY]


async def test_refusals(exchange, md):
    for body, reason in [
        (request(symbols=["IBM", "NOPE"]), "0"),
        (request(symbols=[]), "0"),
        (request() + "|167=OPT", "0"),
        (request() + "|65=PR", "0"),
        (request(kind=3), "4"),
        (request(depth=-1), "5"),
        (request(update=2), "6"),
        (request(update=None), "6"),
        (request(by_price="Q"), "7"),
        (request(types="04"), "8"),
        (request(types=""), "8"),
        (request(kind=0, types="2"), "8"),
        (request(kind=2), None),
        (request("A" * 65), None),
    ]:
        md.send("V", body)
        assert [pick(each, 35, 281) for each in await md.messages()] == [("Y", reason)], body
    assert published(exchange) == []


async def test_a_malformed_request(md):
    good = request()
    for body, tag, reason in [
        (request(None), "262", "1"),
        (request(kind=None), "263", "1"),
        (request(depth=None), "264", "1"),
        (request(""), "262", "4"),
        (request(symbols=[""]), "55", "4"),
        (request(depth="top"), "264", "6"),
        (request(kind=11), "263", "6"),
        (good.replace("|146=1|55=IBM", ""), "146", "1"),
        (good.replace("146=1|", ""), "146", "1"),
        (good.replace("146=1", "146=2"), "146", "5"),
        (good.replace("267=3", "267=-3"), "267", "5"),
        (good.replace("55=IBM", "65=B|55=IBM"), "55", "1"),
        (good + "|269=0", "267", "1"),
        (good + "|207=N|207=N", "207", None),
        (good + "|264=1", "264", None),
        (good + "|5999=1", "5999", "0"),
    ]:
        md.send("V", body)
        assert [pick(each, 35, 371, 373) for each in await md.messages()] == [("3", tag, reason)], (
            body
        )


async def test_the_limits_on_subscriptions(start, subscribe):
    tickers = [f"S{letter}" for letter in "ABCDEFGHIJKLM"]
    md = await subscribe(await start(SYMBOLS + "".join(f"{each},N,10.00,\n" for each in tickers)))
    wanted = [tickers[0]] + [tickers[number // 8] for number in range(101)]
    for number, ticker in enumerate(wanted):
        md.send("V", request(number, symbols=[ticker]))
    refused = [pick(each, 262, 281) for each in await md.messages() if each[35] == "Y"]
    assert refused == [("8", "2"), ("101", "2")]
    assert await md.ask(request(kind=0)) == [EMPTY]


async def test_a_large_book(exchange, md):
    seller = await exchange.trader("alpha-meo-acod")
    await rest(seller, 1000)
    md.send("V", request("full", update=0, by_price="N"))
    assert len((await md.receive()).entries) == 1000
    await seller.sell("MORE", 1, "IBM", "10.00")
    md.send("V", request("full", update=0, by_price="N"))
    assert [pick(each, 35, 281) for each in await md.messages()] == [("Y", "2")] * 2
    assert published(exchange) == []
    md.send("V", request(by_price="N"))
    assert len((await md.receive()).entries) == 1001
    await seller.client.drop()
    await exchange.until_disconnected("alpha-meo-acod")
    assert [len(each.entries) for each in await md.messages()] == [100] * 10 + [1]
    assert len((await exchange.get("/messages", session="bravo-fix42", type="W"))["items"]) == 2


async def test_other_sessions_have_none(config, start):
    session_in(config, "alpha-drop")["dialect"] = "fix42"
    exchange = await start()
    for name in ("alpha-drop", "alpha-fix"):
        fields = {262: "A", 263: 0, 264: 0, 267: 1, 269: 0, 146: 1, 55: "IBM"}
        assert pick(await answer(await exchange.login(name), "V", fields), 35, 380) == ("j", "3")


async def test_a_resend_skips_market_data_and_brings_the_book(md, seller):
    await md.ask(request())  # W is 2, and each barrier takes a number
    await seller.sell("A", 100, "IBM", "10.00")
    await md.ask(request())  # X is 4, and Y is 5
    md.send("2", "7=2|16=0")
    again = await md.messages()
    assert [pick(each, 35, 34, 36) for each in again] == [
        *[("4", "2", "5"), ("Y", "5", None), ("4", "6", "7"), ("W", "7", None)]
    ]
    assert again[-1].text() == ONE_OFFER
    md.send("2", "7=8|16=0")
    assert [each[35] for each in await md.messages()] == ["4"]


@pytest.mark.parametrize("event", ["disconnect", "reset", "restart", "roll", "next day"])
async def test_what_ends_a_subscription(config, start, subscribe, event):
    if event == "next day":
        config["exchange"]["clock"] = "open"
        del config["exchange"]["start"]
    exchange = await start()
    md = await subscribe(exchange)
    await md.ask(request())
    if event == "reset":
        md.next_out = 1
        assert await md.ask("98=0|108=0|141=Y", "A") == ["A|98=0|108=0|141=Y"]
    else:
        if event == "restart":
            await exchange.stop()
            await exchange.start()
        elif event == "next day":
            await exchange.call("POST", "/clock/next-day")
        elif event == "roll":
            await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
        if event != "disconnect":
            assert (await md.receive())[35] == "5"
        await md.logon(reset=event in ("roll", "next day"))
    await (await exchange.trader("alpha-meo")).sell("A", 100, "IBM", "10.00")
    assert await md.news() == published(exchange) == []
    assert await md.ask(request()) == [ONE_OFFER]
    verify(exchange.server.gateway.journal.log)


async def test_it_goes_on_through_a_halt(exchange, md, seller):
    await seller.sell("A", 100, "IBM", "10.00")
    await md.ask(request())
    await exchange.call("POST", "/market/IBM/halt")
    await seller.cancel("X", "A", "IBM")
    assert await md.news() == [
        "X|262=A|268=1|279=2|269=1|278=IBM:S:10.00|55=IBM|270=10.00|299=IBM:S:10.00"
    ]


async def test_the_journal_and_its_readers(exchange, md):
    await md.ask(request(by_price="N"))
    now = "60=20260302-15:00:00"
    md.send("D", f"11=B|21=1|55=IBM|54=1|38=100|40=2|44=10.00|{now}")
    report, update = await md.messages()
    md.send("H", "11=B|55=IBM|54=1")
    assert [pick(each, 20, 37) for each in await md.messages()] == [("3", report[37])]
    await md.ask(request(symbols=["NOPE"], name="B"))
    seen = (await exchange.get("/messages", session="bravo-fix42"))["items"]
    assert [each["type"] for each in seen if each["type"] in "VWXY"] == list("VWXVY")
    assert any("NOPE" in (each["problem"] or "") for each in seen if each["type"] == "V")
    (decoded,) = explain_fix(update.raw.decode())
    assert not decoded.problems and not [row for row in decoded.rows if "unknown" in row[0]]
    assert ("0", "bid") in [row[1:] for row in decoded.rows]
    verify(exchange.server.gateway.journal.log)


async def test_a_subscriber_that_takes_nothing_is_cut_off(config, start, subscribe):
    config["exchange"]["max_unsent_bytes"] = 65536
    exchange = await start()
    md, seller = await subscribe(exchange), await exchange.trader("alpha-meo")
    await md.ask(request(update=0, by_price="N"))
    await exchange.call(
        "POST", "/faults", {"kind": "silence", "session": "bravo-fix42", "seconds": 60}
    )
    await rest(seller, 100)
    await exchange.until_disconnected("bravo-fix42")
    assert published(exchange) == []
    assert await seller.cancel("X", "R0", "IBM") == ["cancelled R0 U"]
