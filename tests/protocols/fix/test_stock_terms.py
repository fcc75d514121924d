"""In `fix42`, no standard tag or value that changes an order is dropped."""

from xml.etree import ElementTree

import pytest

from pearlgate.protocols.fix import stock_terms, tags
from support.fix_wire import answer, ask, body_of, buy, cancel, framed, pick, replace, replies
from support.quickfix_engine import STOCK_DICTIONARY

# fmt: off
OTHER_SECURITIES = {
    167: "OPT", 200: "202606", 201: 0, 202: "190", 205: 19, 206: "L", 223: "4.5", 231: 100,
}
OTHER_TERMS = {
    15: "EUR", 63: 1, 64: "20260401", 91: "xx", 99: "9.50", 120: "EUR", 121: "Y", 152: 5000,
    168: "20260302-20:00:00", 192: 100, 193: "20260401", 210: 10, 336: "CLOSE", 386: 1, 388: 4,
    389: "0.02", 432: "20260305",
}
HARMLESS = [
    {167: "CS", 15: "USD", 120: "USD", 121: "N", 63: 0, 231: "1.0", 386: 0},
    {99: "0.00", 152: 0, 202: 0, 223: 0, 192: 0, 388: 0, 389: 0, 200: ""},
    {63: 2, 64: "20260303", 210: 100, 168: "20260302-14:30:00", 432: "20260302"},
]
# fmt: on


@pytest.fixture(scope="module")
def dictionary():
    root = ElementTree.parse(STOCK_DICTIONARY)
    fields = {field.get("name"): field for field in root.findall("fields/field")}

    def tags_of(path):
        members = [fields[each.get("name")] for each in root.findall(f"{path}//*")]
        return {int(f.get("number")): [value.get("enum") for value in f] for f in members}

    envelope = tags_of("header") | tags_of("trailer")
    return {kind: envelope | tags_of(f"messages/message[@msgtype='{kind}']") for kind in "DFG"}


@pytest.fixture
async def stock(exchange):
    return await exchange.login("bravo-fix42")


def test_every_standard_tag_is_in_one_class(dictionary):
    standard = {tag for each in dictionary.values() for tag in each}
    layouts = [tags.HEADER, tags.TRAILER, *tags.REQUESTS.values()]
    read = {tag for layout in layouts for tag in layout.tags} - {58} | set(tags.STOCK_FIELDS)
    classes = [read & standard, set(stock_terms.REFUSED), stock_terms.IGNORED]
    assert sorted(tag for each in classes for tag in each) == sorted(standard)
    assert set(stock_terms.REFUSED) == {*OTHER_SECURITIES, *OTHER_TERMS}


async def test_a_tag_that_changes_the_order_is_refused_by_name(exchange, stock):
    await answer(stock, "D", buy("X"))
    for tag, value in (OTHER_SECURITIES | OTHER_TERMS).items():
        reject = await answer(stock, "D", buy("N", {tag: value}))
        assert reject[150] == "8" and f"({tag})" in reject[58]
        reject = await answer(stock, "G", replace("Y", "X", 200, {tag: value}))
        assert reject[35] == "9" and f"({tag})" in reject[58]
    for tag, value in OTHER_SECURITIES.items():
        reject = await answer(stock, "F", cancel("C", "X", {tag: value}))
        assert reject[35] == "9" and f"({tag})" in reject[58]
    assert await exchange.book("IBM") == (["100@10.00"], [])
    assert (await answer(stock, "F", cancel("C", "X", OTHER_TERMS)))[150] == "4"


async def test_an_option_does_not_buy_the_stock(stock):
    option = {55: "AAPL", 44: "190.00", 167: "OPT", 200: "202606", 201: 1, 202: 190}
    reject = await answer(stock, "D", buy("X", option))
    assert pick(reject, 150, 103) == ("8", "1")
    assert all(f"({tag})" in reject[58] for tag in (167, 200, 201, 202))
    stock.send_bytes(framed(body_of(stock.encode("D", buy("X", {167: "CS"}))) + "167=OPT|"))
    assert [m[150] for m in await replies(stock)] == ["8"]


async def test_a_size_in_dollars(stock):
    assert "(152)" in (await answer(stock, "D", buy("X", {38: None, 152: 5000})))[58]
    assert pick(await answer(stock, "D", buy("X", {38: None, 152: 0})), 35, 371) == ("3", "38")


async def test_harmless_tags_and_values_are_accepted(stock):
    lengths = {90, 93, 212, 348, 350, 354}
    ignored = dict.fromkeys(stock_terms.IGNORED - lengths, 1)
    for number, changes in enumerate([*HARMLESS, ignored]):
        assert (await answer(stock, "D", buy(f"X{number}", changes)))[150] == "0"
        report = await answer(stock, "G", replace(f"Y{number}", f"X{number}", 100, changes))
        assert report[150] == "5"
        assert (await answer(stock, "F", cancel("C", f"Y{number}", changes)))[150] == "4"


async def test_a_preferred_share_needs_its_own_symbol(start):
    exchange = await start("symbol,primary,close\nBAC,N,10.00\nBAC.PRB,N,10.00\n")
    stock = await exchange.login("bravo-fix42")
    for suffix, outcome in [(None, "8"), ("PRB", "0")]:
        report = await answer(stock, "D", buy("X", {55: "BAC", 65: suffix, 167: "PS"}))
        assert report[150] == outcome


@pytest.mark.parametrize(
    ("tag", "honoured"),
    [
        (18, {"M": {40: "P"}, "R": {40: "P"}}),
        (40, {"1": {44: None, 59: 3}, "2": {}, "P": {18: "M"}}),
        (47, {value: {} for value in "AIPR"}),
        (54, {value: {} for value in "1256"}),
        (59, {"0": {}, "3": {}, "4": {}, "5": {}, "6": {126: "20260302-20:00:00"}}),
        (63, {"0": {}, "2": {}}),
        (167, {"CS": {}, "NONE": {}, "?": {}}),
        (388, {"0": {}}),
    ],
)
async def test_every_standard_value(exchange, stock, dictionary, tag, honoured):
    await exchange.quote("IBM", "9.90", "10.10")
    await answer(stock, "D", buy("X", {44: "9.95"}))
    for number, value in enumerate(dictionary["D"][tag]):
        changes = {528: None, tag: value} | honoured.get(value, {})
        report = (await ask(stock, "D", buy(number, changes)))[0]
        if value in honoured:
            assert report[150] == "0" and (tag not in (18, 40, 54, 59) or report[tag] == value)
        else:
            assert report[150] == "8" and f"({tag})" in report[58], value
            reject = await answer(stock, "G", replace("Y", "X", 100, changes))
            assert reject[35] == "9" and f"({tag})" in reject[58], value


async def test_terms_that_do_not_fit_the_order_are_refused(stock):
    for changes in [{126: "20260302-20:00:00"}, {211: "-0.01"}, {114: "Y"}, {40: 1, 59: 3}]:
        assert (await ask(stock, "D", buy("X", changes)))[0][150] == "8", changes


async def test_a_market_order_with_no_time_in_force_is_ioc(exchange, stock, seller):
    await exchange.quote("IBM", "9.90", "10.10")
    await seller.sell("S", 60, "IBM", "10.00")
    told = await ask(stock, "D", buy("X", {40: 1, 44: None, 59: None}))
    assert [pick(m, 150, 59) for m in told] == [("0", "3"), ("1", "3"), ("4", "3")]


async def test_a_day_market_order_is_told_the_cure(client):
    reject = await answer(client, "D", buy("X", {40: 1, 44: None}))
    assert reject[150] == "8" and "59=3" in reject[58]
