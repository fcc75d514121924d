"""Naming an order, what a replace may change, and OrderCancelReject."""

import pytest

from support.config import session_in
from support.fix_wire import answer, content, order, pick, replies


def cancel(changes):
    return {11: "C1", 55: "IBM", 60: order()[60]} | changes


def replace(changes):
    return cancel({11: "R1", 38: 100, 54: 1} | changes)


BOTH = pytest.mark.parametrize(
    ("kind", "request_of", "response_to"), [("F", cancel, "1"), ("G", replace, "2")]
)


@BOTH
async def test_an_unknown_order(peer, kind, request_of, response_to):
    reject = await answer(peer, kind, request_of({11: "X", 41: "NO", 115: "ALFB", 116: "CLR1"}))
    assert content(reject, 58) == {
        **{35: "9", 128: "ALFB", 129: "CLR1", 11: "X", 41: "NO", 37: "NONE", 39: "8"},
        **{102: "1", 434: response_to},
    }
    assert reject[58].startswith("D: ")


@BOTH
@pytest.mark.parametrize("status", ["2", "4"])
async def test_too_late(peer, contra, kind, request_of, response_to, status):
    accepted = await answer(peer, "D", order())
    if status == "2":
        await contra.sell("S", 100, "IBM", "10.00")
    else:
        peer.cancel("C0", "O1", "IBM")
    await replies(peer)
    reject = await answer(peer, kind, request_of({41: "O1"}))
    assert pick(reject, 35, 37, 39, 102, 434) == ("9", accepted[37], status, "0", response_to)


@BOTH
async def test_other_faults_leave_the_order_as_it_was(
    exchange, peer, contra, kind, request_of, response_to
):
    accepted = await answer(peer, "D", order("O1", {116: "CLR1"}))
    await contra.sell("S", 40, "IBM", "10.00")
    await replies(peer)
    for changes in ({54: 2}, {55: "AAPL"}, {115: "ALFB"}, {11: "O1"}):
        reject = await answer(peer, kind, request_of({41: "O1"} | changes))
        assert pick(reject, 35, 37, 39, 102, 434) == ("9", accepted[37], "1", "2", response_to)
        assert pick(reject, 128, 129) == (changes.get(115, "ALFA"), "CLR1")
    assert await exchange.book("IBM") == (["60@10.00"], [])


@pytest.mark.parametrize(
    "changes", [{18: "f"}, {18: "M"}, {40: 1}, {40: "P"}, {40: "P", 18: "R"}, {528: "P"}, {54: 5}]
)
async def test_what_a_replace_cannot_change(exchange, peer, changes):
    await answer(peer, "D", order())
    reject = await answer(peer, "G", replace({41: "O1", 38: 200} | changes))
    assert pick(reject, 35, 39, 102, 434) == ("9", "0", "2", "2")
    assert await exchange.book("IBM") == (["100@10.00"], [])


async def test_a_replace_may_restate_those_and_change_the_rest(peer):
    await answer(peer, "D", order("O1", {54: 2}))
    changes = {41: "O1", 40: 2, 528: "A", 21: 1, 54: 5, 59: "R", 5700: "LOC1"}
    report = await answer(peer, "G", replace(changes))
    assert pick(report, 150, 54, 59, 5700) == ("5", "5", "R", "LOC1")


async def test_what_a_replace_leaves_out_stays(peer):
    await answer(peer, "D", order("O1", {59: "R", 528: "P", 1: "ACCT"}))
    report = await answer(peer, "G", replace({41: "O1", 38: 50}))
    assert pick(report, 150, 44, 59, 528, 1) == ("5", "10.00", "R", "P", "ACCT")


async def test_a_replaced_order_goes_by_its_new_id(peer):
    await answer(peer, "D", order())
    await answer(peer, "G", replace({41: "O1"}))
    assert pick(await answer(peer, "F", cancel({41: "O1"})), 35, 102) == ("9", "1")
    assert pick(await answer(peer, "F", cancel({41: "R1"})), 150, 41) == ("4", "R1")


@pytest.mark.parametrize("names", [{}, {41: "O1"}, {41: "O1", 37: "NONE"}])
async def test_a_cancel_by_order_id(peer, names):
    accepted = await answer(peer, "D", order())
    report = await answer(peer, "F", cancel({37: accepted[37]} | names))
    assert pick(report, 150, 11, 41, 37) == ("4", "C1", "O1", accepted[37])


async def test_order_ids_that_name_no_order(exchange, peer):
    first, _ = [await answer(peer, "D", order(name)) for name in ("O1", "O2")]
    cases = [{37: bad} for bad in ("999", "0", "-1", "NONE", "9" * 18, "9" * 40)]
    for names in [*cases, {37: first[37], 41: "O2"}]:
        assert pick(await answer(peer, "F", cancel(names)), 35, 102) == ("9", "1"), names
    assert await exchange.book("IBM") == (["200@10.00"], [])


async def test_another_session_of_the_firm_cancels_by_order_id_only(exchange, via):
    owner = await exchange.trader(f"alpha-{via}")
    other = await exchange.login("alpha-fix-acod")
    await owner.buy("O1", 100, "IBM", "10.00")
    order_id = str(owner.order_ids["O1"])
    assert pick(await answer(other, "F", cancel({41: "O1"})), 35, 102) == ("9", "1")
    report = await answer(other, "F", cancel({37: order_id}))
    assert pick(report, 150, 39, 11, 41, 37, 151) == ("4", "4", "C1", "O1", order_id, "0")
    assert await owner.reports() == ["cancelled O1 8"]


@pytest.mark.parametrize(("name", "own_mpid"), [("bravo-fix", "BRVO"), ("alpha-fix-acod", "ALFB")])
async def test_a_session_without_the_mpid_cannot_cancel(config, start, name, own_mpid):
    session_in(config, "alpha-fix-acod")["mpids"] = ["ALFB"]
    exchange = await start()
    owner, other = await exchange.login("alpha-fix"), await exchange.login(name)
    accepted = await answer(owner, "D", order("SECRET"))
    for mpid in (None, own_mpid, "ALFA"):
        reject = await answer(other, "F", cancel({37: accepted[37], 115: mpid}))
        assert pick(reject, 35, 37, 39, 41, 128) == ("9", "NONE", "8", "NONE", mpid)
    assert await replies(owner) == []
    assert await exchange.book("IBM") == (["100@10.00"], [])
