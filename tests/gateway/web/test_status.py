"""The calls for bands, short sale periods, halts and auctions."""

import pytest

BANDS = {"lower": "9.90", "upper": "10.10"}
AUCTION = {"kind": "open", "price": "10.00", "size": 100}
BAD = [
    ("PUT IBM/bands", {"lower": "9.90"}, 422, "upper"),
    ("PUT IBM/bands", BANDS | {"lower": "10.10"}, 422, "lower"),
    ("PUT IBM/bands", BANDS | {"lower": "0"}, 422, "lower"),
    ("PUT IBM/bands", BANDS | {"upper": "10.105"}, 422, "upper"),
    ("PUT IBM/bands", BANDS | {"uper": "10.10"}, 422, "uper"),
    ("PUT NOPE/bands", BANDS, 404, "symbol"),
    ("DELETE NOPE/bands", None, 404, "symbol"),
    ("PUT IBM/short-sale-period", {}, 422, "active"),
    ("PUT IBM/short-sale-period", {"active": "yes"}, 422, "active"),
    ("POST IBM/halt", {"kind": "market_wide"}, 422, "kind"),
    ("POST IBM/halt", {"kinds": "sip"}, 422, "kinds"),
    ("POST IBM/halt", {"kind": "indicative_value"}, 409, "kind"),
    ("POST IBM/resume", None, 409, "symbol"),
    ("POST AAPL/resume", {"at": "09:00:00"}, 422, "at"),
    ("POST AAPL/resume", {"at": "soon"}, 422, "at"),
    ("POST IBM/auction", AUCTION | {"kind": "noon"}, 422, "kind"),
    ("POST IBM/auction", AUCTION | {"price": "0"}, 422, "price"),
    ("POST IBM/auction", AUCTION | {"size": -1}, 422, "size"),
    ("POST NEWCO/auction", AUCTION | {"kind": "reopen"}, 409, "kind"),
]


async def refusal(exchange, call, body, token="operator"):
    method, path = call.split()
    response = await exchange.request(method, f"/api/market/{path}", token, json=body)
    return response.status_code, response.json().get("detail", "").split(":")[0]


async def books(exchange):
    return [await exchange.get(f"/books/{symbol}") for symbol in ("IBM", "AAPL", "NEWCO")]


async def test_each_call_answers_with_the_book_and_outlasts_a_restart(exchange):
    for method, path, body, key, value in [
        ("PUT", "bands", BANDS, "bands", BANDS),
        ("DELETE", "bands", None, "bands", None),
        ("PUT", "short-sale-period", {"active": True}, "short_sale_period", True),
        ("PUT", "short-sale-period", {"active": False}, "short_sale_period", False),
        ("POST", "halt", None, "halts", ["regulatory"]),
        ("POST", "halt", None, "halts", ["regulatory"]),
        ("POST", "halt", {"kind": "sip"}, "halts", ["regulatory", "sip"]),
        ("POST", "resume", None, "halts", []),
        ("POST", "auction", AUCTION, "last_sale", {"price": "10.00", "size": 100}),
    ]:
        book = await exchange.call(method, f"/market/IBM/{path}", body)
        assert book[key] == value
        await exchange.stop()
        await exchange.start()
        assert await exchange.get("/books/IBM") == book


async def test_the_status_through_a_day(start, config):
    config["exchange"]["start"] = "2026-03-02T02:00:00"
    exchange = await start()
    for time, status in [
        ("03:00", "closed"),
        ("03:30", "queuing"),
        ("04:00", "early"),
        ("09:30", "opening"),
        ("09:45", "open"),
        ("16:00", "late"),
        ("20:00", "closed"),
    ]:
        await exchange.call("POST", "/clock", {"to": time})
        assert (await exchange.get("/books/IBM"))["status"] == status


async def test_a_bad_request_names_the_field_and_changes_nothing(exchange):
    await exchange.call("POST", "/market/AAPL/halt")
    before = await books(exchange)
    for call, body, status, field in BAD:
        assert await refusal(exchange, call, body) == (status, field), (call, body)
    assert await books(exchange) == before


async def test_a_market_wide_halt_refuses_a_body_that_names_a_symbol(exchange):
    assert await refusal(exchange, "POST halt", {"symbol": "IBM"}) == (422, "symbol")
    assert (await exchange.get("/books/AAPL"))["halts"] == []


async def test_only_the_operator_may(exchange):
    before = await books(exchange)
    for call in {call for call, *_ in BAD if "NOPE" not in call} | {"POST halt", "POST resume"}:
        assert (await refusal(exchange, call, {}, "alpha"))[0] == 403, call
    assert await books(exchange) == before


@pytest.mark.parametrize(
    ("time", "call", "body", "field"),
    [
        ("09:29:59", "POST IBM/auction", AUCTION, "kind"),
        ("09:29:59", "POST IBM/auction", AUCTION | {"kind": "close"}, "kind"),
        ("09:29:59", "POST IBM/halt", {"kind": "luld_pause"}, "kind"),
        ("16:00:00", "POST IBM/halt", {"kind": "indicative_value"}, "kind"),
        ("21:00:00", "POST IBM/auction", AUCTION, "kind"),
    ],
)
async def test_a_call_at_the_wrong_time(start, config, time, call, body, field):
    config["exchange"]["start"] = f"2026-03-02T{time}"
    exchange = await start("symbol,etp\nIBM,true\nAAPL,\n")
    before = await exchange.get("/books/IBM")
    assert await refusal(exchange, call, body) == (409, field)
    assert await exchange.get("/books/IBM") == before


async def test_what_is_set_overnight_holds_for_the_next_day(exchange):
    await exchange.call("POST", "/clock", {"to": "21:00:00"})
    await exchange.call("PUT", "/market/IBM/bands", BANDS)
    await exchange.call("POST", "/market/IBM/halt")
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    book = await exchange.get("/books/IBM")
    assert (book["status"], book["bands"]) == ("halted", BANDS)
