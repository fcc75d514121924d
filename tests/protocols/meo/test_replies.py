"""Every field of each reply, their order, and which of them are sequenced."""

from support import meo_spec as spec
from support.meo_wire import (
    AAPL,
    DOLLAR,
    IBM,
    MSFT,
    SELL,
    SHORT,
    TERMS,
    cancel,
    cancel_by_id,
    expected,
    modify,
    order,
    side_purge,
    types,
)

OURS = {"mpid": "ALFA", "symbol": IBM}


async def rest(wire, client_id, **terms):
    response, *_ = await wire.ask(order(client_id, **terms))
    assert response["status"] == " "
    return response["order_id"]


async def test_a_new_order(wire):
    terms = TERMS | {
        "mpid": "ALFB",
        "client_id": "!twenty-characters-~",
        "symbol": MSFT,
        "price": 420_010_000,
        "size": 300,
        "instructions": SHORT | 1 << 7 | 2 << 8,
        "tif": "D",
        "sliding": "C",
        "collar": -1,
        "capacity": "R",
        "account": "SIXTEEN-LETTERS.",
        "clearing_account": "CLR",
        "locate_account": "LOCA",
        "purge_group": "g",
    }
    items = await wire.ask(order(**terms))
    ids = {"client_id": terms["client_id"], "symbol": MSFT, "order_id": items[0]["order_id"]}
    assert ids["order_id"] > 0
    assert items == [
        expected("NR", (2, 5), **ids, mpid="ALFB", price=420_010_000, size=300),
        expected("O1", (2, 6), **terms | ids, original_capacity="R"),
        expected("P1", (2, 7), **ids, working_price=420_010_000, nbbo="Y"),
    ]


async def test_reserved_bytes_and_bits_are_ignored_and_come_back_zero(wire):
    instructions = TERMS["instructions"] | 0xC000
    items = await wire.ask(order("B", reserved=b"\xff", instructions=instructions, stp=0xC0))
    ids = {"client_id": "B", "order_id": items[0]["order_id"]}
    assert items[1] == expected("O1", (1, 6), **TERMS, **ids, original_capacity="A")
    items = await wire.ask(modify("M", "B", reserved=b"\xff", instructions=0xF8))
    assert (types(items), items[1]["instructions"]) == ("MR MN P1", 0)


async def test_a_modify(wire):
    order_id = await rest(wire, "S", instructions=SELL)
    change = {"price": 11 * DOLLAR, "size": 500, "instructions": 2, "locate_account": "LOC"}
    ids = {"client_id": "M", "order_id": order_id}
    both = {**OURS, **ids, "original_id": "S", "leaves": 500}
    assert await wire.ask(modify("M", "S", **change, tif="D")) == [
        expected("MR", (1, 8), **both, price=11 * DOLLAR),
        expected("MN", (1, 9), **both, **change, tif="D"),
        expected("P1", (1, 10), **ids, symbol=IBM, working_price=11 * DOLLAR, nbbo="S"),
    ]


async def test_a_modify_reports_leaves_and_can_close_the_order(wires, wire):
    await rest(wire, "B")
    await rest(await wires.login("bravo-meo"), "S", mpid="BRVO", instructions=SELL, size=30)
    items = await wire.ask(modify("M1", "B", size=80), modify("M2", "M1", size=30))
    assert types(items) == "E1 MR MN P1 MR MN"
    assert [item["leaves"] for item in items if "leaves" in item] == [50, 50, 0, 0]
    assert [item["size"] for item in items if item["type"] == "MN"] == [80, 30]


async def test_a_cancel_is_notified_under_the_orders_latest_id(wire):
    order_id = await rest(wire, "B")
    await wire.ask(modify("M", "B"))
    assert await wire.ask(cancel("C", "M")) == [
        expected("CR", (1, 11), **OURS, client_id="C", original_id="M", order_id=order_id),
        expected("XN", (1, 12), **OURS, client_id="M", order_id=order_id, reason="U"),
    ]


async def test_a_cancel_by_id_from_the_orders_session(wire):
    order_id = await rest(wire, "B")
    assert await wire.ask(cancel_by_id("C", order_id)) == [
        expected("CQ", (1, 8), **OURS, client_id="C", order_id=order_id),
        expected("XN", (1, 9), **OURS, client_id="B", order_id=order_id, reason="U"),
    ]


async def test_a_cancel_by_id_from_another_session(wires, wire):
    order_id = await rest(wire, "B")
    other = await wires.login("alpha-meo-acod")
    assert await other.ask(cancel_by_id("C", order_id)) == [
        expected("CQ", (1, 5), **OURS, client_id="C", order_id=order_id)
    ]
    assert await wire.ask() == [
        expected("XN", (1, 8), **OURS, client_id="B", order_id=order_id, reason="8")
    ]


async def test_a_rejected_cancel_by_id_echoes_the_order_id(wires, wire):
    fix = await wires.exchange.trader("alpha-fix")
    await fix.buy("F", 100, "IBM", "10.00")
    own = await rest(wire, "B")
    for status, order_id, terms in [
        ("G", fix.order_ids["F"], {}),
        ("H", 0, {}),
        ("D", 2**64 - 1, {}),
        ("Q", own, {"mpid": "ALFB"}),
        ("X", own, {"mpid": "BRVO"}),
        ("S", own, {"symbol": AAPL}),
    ]:
        assert await wire.ask(cancel_by_id("C", order_id, **terms)) == [
            expected("CQ", None, **OURS | terms, client_id="C", order_id=order_id, status=status)
        ]
    assert await wires.exchange.book("IBM") == (["200@10.00"], [])


async def test_an_execution_on_both_sides(wires, wire):
    await rest(wire, "S", instructions=SHORT, locate_account="LOC", capacity="P")
    bravo = await wires.login("bravo-meo")
    *before, bought = await bravo.ask(order("B", mpid="BRVO", size=40, price=10_050_000))
    [sold] = await wire.ask()
    assert types(before) == "NR O1"
    trade = {"trade_id": sold["trade_id"], "price": 10 * DOLLAR, "size": 40}
    trade |= {"symbol": IBM, "status": "E", "venue": "H"}
    seller = {"mpid": "ALFA", "client_id": "S", "instructions": 1, "locate_account": "LOC"}
    seller |= {"liquidity": "AA", "original_capacity": "P", "execution_id": sold["execution_id"]}
    buyer = {"mpid": "BRVO", "client_id": "B", "execution_id": bought["execution_id"]}
    assert sold == expected("E1", (1, 8), **trade, **seller, extra_liquidity=1)  # it set the NBBO
    assert bought == expected("E1", (1, 7), **trade, **buyer, liquidity="RA", original_capacity="A")
    assert sold["trade_id"] > 0 and 0 < sold["execution_id"] != bought["execution_id"] > 0


async def test_executions_come_before_what_becomes_of_the_rest(wires, wire):
    bravo = await wires.login("bravo-meo")
    for terms, replies in [({}, "NR O1 E1 P1"), ({"tif": "I"}, "NR O1 E1 XN")]:
        await rest(bravo, "S", mpid="BRVO", instructions=SELL, size=10)
        assert types(await wire.ask(order("B", **terms))) == replies
        await wire.ask(cancel("C", "B"))
        await bravo.ask()
    await rest(bravo, "S", mpid="BRVO", instructions=SELL, size=10)
    await rest(wire, "B", price=9 * DOLLAR)
    assert types(await wire.ask(modify("M", "B"))) == "MR MN E1 P1"


async def test_rejects_are_unsequenced_and_echo_what_was_sent(wire):
    await rest(wire, "B")
    for status, sent in [
        ("I", {"mpid": "\xff\0 z"}),
        ("O", {"client_id": "a|b \0\xe9 "}),
        ("O", {"client_id": ""}),
        ("S", {"symbol": 2**32 - 1}),
        ("J", {"price": 2**64 - 1}),
        ("K", {"size": 0}),
    ]:
        sent = {**OURS, "client_id": "X", "price": DOLLAR, "size": 7} | sent
        assert await wire.ask(order(**sent)) == [expected("NR", None, **sent, status=status)]
        if status == "K":
            continue  # a modify to no shares is a valid one
        answer = await wire.ask(modify(original_id="B", **sent))
        del sent["size"]
        assert answer == [expected("MR", None, **sent, original_id="B", status=status)]
        del sent["price"]
        if status != "J":
            assert await wire.ask(spec.request("CO", original_id="B", **sent)) == [
                expected("CR", None, **sent, original_id="B", status=status)
            ]
    assert (await wire.ask(cancel("C", "B")))[0]["at"] == (1, 8)


async def test_a_side_purge_is_answered_unsequenced_after_its_cancels(serve):
    wire = await (await serve(side_purge_limit=2)).login()
    await wire.ask(*(order(f"S{n}", instructions=SELL) for n in range(3)))
    for replies, count, complete in [("XN XN SR", 2, "N"), ("XN SR", 1, "Y"), ("SR", 0, "Y")]:
        items = await wire.ask(side_purge("P", side=1))
        assert types(items) == replies
        assert items[-1] == expected(
            "SR", None, **OURS, client_id="P", cancelled=count, all_cancelled=complete
        )
    assert await wire.ask(side_purge("P", symbol=9)) == [
        expected("SR", None, mpid="ALFA", client_id="P", symbol=9, status="S", all_cancelled="X")
    ]
