"""A new order that is sound FIX, but is refused: 150=8, or a business reject."""

import pytest

from support.fix_wire import answer, content, order, pick


async def test_the_tags_of_a_rejected_order(peer):
    report = await answer(peer, "D", order("O1", {38: 30000, 1: "ACCT", 116: "CLR1"}))
    assert content(report, 17, 60) == {
        **{35: "8", 128: "ALFA", 129: "CLR1", 11: "O1", 37: "NONE", 20: "0", 150: "8", 39: "8"},
        **{14: "0", 151: "0", 55: "IBM", 54: "1", 38: "30000", 40: "2", 44: "10.00", 59: "0"},
        **{528: "A", 1: "ACCT", 103: "0"},
        58: "M: size 30000 exceeds the session's maximum order size of 25000",
    }


@pytest.mark.parametrize(
    ("changes", "reason", "code"),
    [
        ({55: "NOPE"}, "1", "S"),
        ({55: "ibm"}, "1", "S"),
        ({55: "\xff" * 5000}, "1", "S"),
        ({11: "OPEN"}, "6", "A"),
        ({11: "x" * 21}, "0", "O"),
        ({114: "Y"}, "0", "U"),
        ({115: None}, "0", "I"),
        ({115: "BRVO"}, "0", "X"),
        ({40: "P"}, "0", "s"),
        ({40: "P", 18: "M R"}, "0", "s"),
        ({18: "M"}, "0", "s"),
        ({40: 1, 59: 3}, "0", "J"),
    ],
)
async def test_the_reason_and_the_code(peer, changes, reason, code):
    await answer(peer, "D", order("OPEN"))
    report = await answer(peer, "D", order("O1", changes))
    assert pick(report, 150, 103) == ("8", reason) and report[58].startswith(f"{code}: ")


HUGE = [str(n) for n in (2**32, 2**63 - 1, 2**63, 2**64 + 100, 10**400)]
BAD_SIZES = ["0", "-0", "-100", "100.5", "0.1", "100.0000001", "-" + HUGE[-1], "9" * 5000, *HUGE]
BAD_PRICES = ["0", "-10.00", "10.001", "0.00001", "10.0000001", "1000000", "-" + HUGE[-1], *HUGE]


@pytest.mark.parametrize(("tag", "values", "codes"), [(38, BAD_SIZES, "KM"), (44, BAD_PRICES, "J")])
async def test_numbers_that_no_order_can_have(exchange, peer, tag, values, codes):
    await answer(peer, "D", order("OPEN"))
    for value in values:
        report = await answer(peer, "D", order("O1", {tag: value}))
        assert pick(report, 150, tag) == ("8", value) and report[58][0] in codes
        if tag == 38 and value in ("0", "-0"):
            continue  # a replace to no shares is a valid one (MEO 4.1.3)
        reject = await answer(peer, "G", order("R1", {41: "OPEN", tag: value}))
        assert pick(reject, 35, 102) == ("9", "2") and reject[58][0] in codes
    assert await exchange.book("IBM") == (["100@10.00"], [])


@pytest.mark.parametrize("tag", [110, 111, 8020, 211, 9478])
async def test_other_numbers_out_of_all_range(peer, tag):
    for value in [*HUGE, "0.0000001"]:
        assert (await answer(peer, "D", order("O1", {tag: value})))[150] == "8", value


async def test_every_way_to_write_a_good_number(peer):
    cases = [("100.0", "10"), ("00100", "010.5"), ("100.", "10."), ("100.00000000", ".500100000")]
    reports = [await answer(peer, "D", order(s, {38: s, 44: p})) for s, p in cases]
    assert [pick(report, 150, 38, 44) for report in reports] == [
        ("0", "100", price) for price in ("10.00", "10.50", "10.00", "0.5001")
    ]


async def test_the_tags_of_a_business_reject(peer):
    reject = await answer(peer, "D", order("O1", {44: None, 116: "CLR1"}))
    assert content(reject, 58) == {
        **{35: "j", 128: "ALFA", 129: "CLR1"},
        **{45: "2", 372: "D", 379: "O1", 380: "5"},
    }
    assert reject[58].startswith("J: ")


async def test_a_cancel_must_name_an_order(peer):
    reject = await answer(peer, "F", {11: "C1", 55: "IBM", 60: order()[60]})
    assert pick(reject, 35, 372, 379, 380) == ("j", "F", "C1", "5")


@pytest.mark.parametrize("kind", ["H", "E", "V", "8", "9", "UCC"])
async def test_a_type_that_the_exchange_does_not_take(peer, kind):
    reject = await answer(peer, kind, {11: "Q1", 262: "any"})
    assert pick(reject, 35, 45, 372, 379, 380) == ("j", "2", kind, "Q1", "3")
    assert (await answer(peer, kind))[379] == "NONE"
