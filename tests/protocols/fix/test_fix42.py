"""The dialect for an engine that has only the stock dictionary."""

import pytest

from support.fix_wire import answer, body_of, content, framed, order, pick, replies


@pytest.fixture
async def stock(exchange):
    return await exchange.login("bravo-fix42", mpid=None)


def standard(client_id="O1", changes=None):
    return order(client_id, {115: None, 59: None, 528: None, 21: 1} | (changes or {}))


async def test_a_standard_order_is_a_day_order(stock):
    assert content(await answer(stock, "D", standard()), 17, 37, 60) == {
        **{35: "8", 128: "BRVO", 11: "O1", 20: "0", 150: "0", 39: "0", 14: "0", 151: "100"},
        **{6: "0.00", 55: "IBM", 54: "1", 38: "100", 40: "2", 44: "10.00", 59: "0"},
    }


async def test_capacity(config, start):
    drop = {"name": "drop", "firm": "BRAVO", "protocol": "drop", "comp_id": "D", "mpids": ["BRVO"]}
    config["sessions"].append(drop)
    exchange = await start()
    stock, drop = await exchange.login("bravo-fix42"), await exchange.login("drop")
    cases = [{}, {47: "A"}, {47: "I"}, {47: "P"}, {47: "R"}, {47: "A", 528: "P"}]
    for number, changes in enumerate(cases):
        await answer(stock, "D", standard(number, changes))
    assert [report[528] for report in await replies(drop)] == list("AAAPRP")


async def test_the_average_price(exchange, stock):
    seller = await exchange.trader("alpha-meo")
    await seller.sell("S1", 100, "IBM", "10.00")
    await seller.sell("S2", 200, "IBM", "10.01")
    stock.send("D", standard("O1", {38: 400, 44: "10.01"}))
    stock.cancel("C1", "O1", "IBM")
    reports = await replies(stock)
    assert [report[6] for report in reports] == ["0.00", "10.00", "10.006667", "10.006667"]
    assert max(tag for report in reports for tag in report) <= 446


async def test_the_venues_own_tags_are_taken_but_not_echoed(stock):
    terms = {59: "R", 7699: "g", 9481: "Y", 528: "P"}
    for symbol, outcome in [("IBM", "0"), ("NOPE", "8")]:
        report = await answer(stock, "D", standard(symbol, terms | {55: symbol}))
        assert report[150] == outcome and 6 in report and not set(terms) & set(report)


@pytest.mark.parametrize(
    "fields",
    [
        "15=USD|100=XNAS|167=CS|58=hello|109=CLIENT|76=BROKER|",
        "78=2|79=A|80=50|79=B|80=50|",
        "354=9|355=a|55=BAD||",  # data may hold the separator
    ],
)
async def test_standard_tags_of_no_use_are_ignored(stock, fields):
    stock.send_bytes(framed(body_of(stock.encode("D", standard())) + fields))
    assert [pick(m, 150, 55, 76) for m in await replies(stock)] == [("0", "IBM", None)]


async def test_a_tag_of_neither_dialect_is_still_rejected(stock):
    assert pick(await answer(stock, "D", standard("O1", {9999: 1})), 35, 373) == ("3", "0")


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({40: 3, 99: "9.00"}, "T"),
        ({59: 1}, "b"),
        ({54: 8}, "V"),
        ({18: "G"}, "s"),
        ({47: "W"}, "a"),
        ({65: "PR"}, "S"),
    ],
)
async def test_standard_values_that_the_venue_lacks_reject_the_order(stock, changes, code):
    report = await answer(stock, "D", standard("O1", changes))
    assert report[150] == "8" and report[58].startswith(f"{code}: ")


async def test_a_suffix_names_a_share_class(start):
    exchange = await start("symbol,primary,close\nBRK.B,N,10.00\n")
    client = await exchange.login("bravo-fix42")
    report = await answer(client, "D", standard("O1", {55: "BRK", 65: "B"}))
    assert pick(report, 150, 55) == ("0", "BRK.B")


async def test_a_standard_replace_and_cancel(stock):
    accepted = await answer(stock, "D", standard("O1", {47: "P", 1: "ACCT"}))
    names = {37: accepted[37], 1: "ACCT"}
    reject = await answer(stock, "G", standard("R0", names | {41: "O1", 47: "A"}))
    assert pick(reject, 35, 102) == ("9", "2")
    report = await answer(stock, "G", standard("R1", names | {41: "O1", 47: "P", 38: 50}))
    assert pick(report, 150, 151) == ("5", "50")
    stock.cancel("C1", "R1", "IBM", names | {54: 1, 38: 50, 58: "why"})
    assert [pick(m, 150, 41) for m in await replies(stock)] == [("4", "R1")]


async def test_a_day_order_that_expires_is_cancelled(exchange, stock):
    """It is in the manual's list of departures: FIX 4.2 has 150=3 or C."""
    await answer(stock, "D", standard("O1"))
    await exchange.call("POST", "/clock", {"to": "16:00:00"})
    (report,) = await replies(stock)
    assert (*pick(report, 150, 39), report[58][:2]) == ("4", "4", "I:")
