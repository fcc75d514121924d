"""Reject (35=3), with every SessionRejectReason."""

import time

import pytest

from pearlgate.clients.fix import timestamp
from support.fix_wire import answer, body_of, content, framed, order, pick, replies


def seconds_from_now(seconds):
    return timestamp(int(time.time() + seconds) * 1000)


async def test_the_tags_of_a_reject(peer):
    reject = await answer(peer, "D", order("O1", {55: None, 116: "CLR1"}))
    assert content(reject, 58) == {
        **{35: "3", 128: "ALFA", 129: "CLR1"},
        **{45: "2", 371: "55", 372: "D", 373: "1"},
    }


@pytest.mark.parametrize(
    ("field", "tag", "reason"),
    [
        *[(bad, None, "0") for bad in ("abc=x", "=x", "", "-=x", "--1=x", "1" * 30 + "=x")],
        *[(f"{bad}=x", bad, "0") for bad in ("0", "-1", "-55", "2147483647")],
        ("00=x", "0", "0"),
        ("44", "44", "0"),
        ("112=x", "112", "2"),
        ("41=x", "41", "2"),
        ("128=x", "128", "2"),
        ("47=A", "47", "3"),
        ("100=XNAS", "100", "3"),
        ("9999=x", "9999", "0"),
        ("1=", "1", "4"),
        ("110=", "110", "4"),
        ("18=G", "18", "5"),
        ("18=f G", "18", "5"),
        ("76=XX", "76", "5"),
        ("7947=Q", "7947", "5"),
        ("9303=X", "9303", "5"),
        ("114=y", "114", "6"),
        ("9303=NN", "9303", "6"),
        ("126=tomorrow", "126", "6"),
        ("55=IBM", "55", None),  # FIX 4.2 has no reason for a repeated tag
    ],
)
async def test_one_field_too_many(exchange, peer, field, tag, reason):
    peer.send_bytes(framed(body_of(peer.encode("D", order())) + field + "|"))
    assert [pick(m, 35, 45, 371, 373) for m in await replies(peer)] == [("3", "2", tag, reason)]
    assert await exchange.book("IBM") == ([], [])


async def test_every_required_tag(peer):
    now = timestamp()
    required = {
        "D": {11: "O", 38: 100, 40: 1, 54: 1, 55: "IBM", 59: 3, 60: now, 528: "A"},
        "F": {11: "C", 55: "IBM", 60: now},
        "G": {11: "R", 38: 100, 41: "O", 54: 1, 55: "IBM", 60: now},
        "0": {},
        "1": {112: "X"},
        "2": {7: 1, 16: 0},
        "3": {45: 1},
        "H": {},  # of no use here, but its header must still be sound
    }
    for kind, fields in required.items():
        for tag in [49, 52, 56, *fields]:
            reject = await answer(peer, kind, fields | {tag: None})
            assert pick(reject, 35, 372, 371, 373) == ("3", kind, str(tag), "1")


async def test_values_out_of_range(peer):
    for tag, value in [(54, 3), (40, 3), (59, 1), (528, "X"), (57, "PROD"), (57, "test")]:
        reject = await answer(peer, "D", order("O1", {tag: value}))
        assert pick(reject, 35, 371, 373) == ("3", str(tag), "5")


async def test_values_in_the_wrong_format(peer):
    cases = {
        38: ["ten", "+100", "1e2", "1,000", " 100", "-", "1\xb2"],
        44: ["1.2.3", ".", "NaN", "$10", "10-"],
        60: ["20260302", "20260230-10:00:00", "20260302-24:00:00", "20260302-10:00:00."],
        52: ["now"],
        43: ["yes"],
    }
    for tag, values in cases.items():
        for value in values:
            reject = await answer(peer, "D", order("O1", {tag: value}))
            assert pick(reject, 35, 371, 373) == ("3", str(tag), "6"), value


@pytest.mark.parametrize("name", ["bravo-fix", "bravo-fix42"])
async def test_tags_and_types_that_fix_42_does_not_define(exchange, name):
    """Session test cases 14a and 2r."""
    client = await exchange.login(name, manual=True)
    for tag in (101, 447, 789, 999, 5000):
        reject = await answer(client, "0", {tag: "X"})
        assert pick(reject, 35, 371, 372, 373) == ("3", str(tag), "0", "0")
    assert pick(await answer(client, "U7"), 35, 372, 380) == ("j", "U7", "3")


async def test_a_standard_tag_of_another_message(peer):
    """Session test case 14c."""
    for tag, reason in [(55, "2"), (167, "2"), (369, "3")]:
        assert pick(await answer(peer, "0", {tag: "1"}), 371, 373) == (str(tag), reason)


async def test_a_reject_goes_back_the_way_that_the_message_came(exchange):
    stock = await exchange.login("bravo-fix42", manual=True)
    route = {115: "BRVO", 116: "A", 144: "B", 128: "C", 129: "D", 145: "E"}
    reject = await answer(stock, "D", order("O1", route | {40: "w"}))
    assert pick(reject, 35, 128, 129, 145, 115, 116, 144) == ("3", *route.values())


@pytest.mark.parametrize("kind", ["z", "ZZ", "AE", "*"])
async def test_a_type_that_fix_42_lacks(peer, kind):
    assert pick(await answer(peer, kind), 35, 372, 373) == ("3", kind, "11")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (lambda: {49: "BRAVO1"}, "9"),
        (lambda: {56: "OTHER"}, "9"),
        (lambda: {52: seconds_from_now(-130)}, "10"),
        (lambda: {52: seconds_from_now(130)}, "10"),
        (lambda: {43: "Y", 122: seconds_from_now(60)}, "10"),
    ],
)
async def test_a_wrong_comp_id_or_time_also_ends_the_session(exchange, peer, changes, reason):
    peer.send("D", order("O1", changes()))
    reject, logout = await peer.until_closed()
    assert pick(reject, 35, 45, 373) == ("3", "2", reason) and logout[35] == "5"
    assert await exchange.book("IBM") == ([], [])
    await peer.logon()
    assert await replies(peer) == []  # it took its number


async def test_what_is_let_through(peer):
    cases = [{52: seconds_from_now(-110)}, {52: seconds_from_now(110)}, {57: "TEST"}, {50: "ME"}]
    cases += [{21: 1}, {21: 3}, {114: "N"}, {52: timestamp()[:17]}, {52: timestamp() + "456"}]
    for number, changes in enumerate(cases):
        assert (await answer(peer, "D", order(number, changes))).get(150) == "0", changes


async def test_the_clients_own_rejects_are_not_answered(peer):
    peer.send("3", {45: 1, 58: "no"})
    peer.send("j", {45: 1, 372: "8", 380: 0})
    assert await replies(peer) == []
