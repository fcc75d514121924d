"""The tags of each execution report."""

import pytest

from support.fix_wire import answer, content, order, pick, replies

RESTS = {9690: "10.00", 9484: "Y"}  # a round lot in an empty market sets the NBBO
IDS = (17, 37)
NEW = {
    **{35: "8", 128: "ALFA", 11: "O1", 20: "0", 150: "0", 39: "0", 14: "0", 151: "100"},
    **{55: "IBM", 54: "1", 38: "100", 40: "2", 44: "10.00", 59: "0", 528: "A", 9528: "A"},
    60: "20260302-15:00:00.000",  # the market's clock, in UTC
}
FILL = {382: "1", 375: "EPRL", 31: "10.00"}


async def test_accepted(peer):
    assert content(await answer(peer, "D", order()), *IDS) == NEW | RESTS


async def test_optional_terms_are_echoed(peer):
    terms = {1: "ACCT", 54: "5", 59: "R", 528: "P", 5700: "LOC1", 7699: "g", 9481: "Y"}
    report = await answer(peer, "D", order("O1", terms | {115: "ALFB", 116: "CLR1"}))
    assert content(report, *IDS) == NEW | RESTS | terms | {128: "ALFB", 129: "CLR1", 9528: "P"}


async def test_every_side(peer):
    for side in "1256":
        price = "9.00" if side == "1" else "11.00"
        report = await answer(peer, "D", order(side, {54: side, 44: price}))
        assert pick(report, 150, 54) == ("0", side)


async def test_a_session_with_one_mpid_need_not_name_it(exchange):
    client = await exchange.login("bravo-fix")
    assert pick(await answer(client, "D", order("O1", {115: None})), 150, 128) == ("0", "BRVO")


async def test_fills(peer, contra):
    accepted = await answer(peer, "D", order())
    await contra.sell("S1", 30, "IBM", "9.99")
    await contra.sell("S2", 70, "IBM", "10.00")
    first, second = await replies(peer)
    partial = {150: "1", 39: "1", 32: "30", 14: "30", 151: "70"}
    filled = {150: "2", 39: "2", 32: "70", 14: "100", 151: "0"}
    assert content(first, *IDS, 1003, 9730) == NEW | FILL | partial | {9882: "1"}
    assert content(second, *IDS, 1003, 9730) == NEW | FILL | filled | {9882: "1"}  # it set the NBBO
    assert accepted[37] == first[37] == second[37]
    assert len({accepted[17], first[17], second[17]}) == 3 and first[1003] != second[1003]
    assert list(first).index(375) == list(first).index(382) + 1


async def test_the_two_sides_share_a_trade_id_and_nothing_else(exchange, peer):
    taker = await exchange.trader("bravo-fix")
    await answer(peer, "D", order())
    await taker.sell("S", 100, "IBM", "10.00")
    (made,), taken = await replies(peer), taker.messages[1]
    assert made[1003] == taken[1003]
    assert made[17] != taken[17] and made[37] != taken[37]
    assert (made[9730][0], taken[9730][0]) == ("A", "R")


async def test_a_market_order_has_no_price_and_its_rest_is_cancelled(peer, contra):
    await contra.sell("S", 40, "IBM", "10.00")
    peer.send("D", order("O1", {40: 1, 44: None, 59: 3}))
    accepted, fill, cancelled = await replies(peer)
    market = {tag: value for tag, value in NEW.items() if tag != 44} | {40: "1", 59: "3"}
    assert content(accepted, *IDS) == market
    assert pick(fill, 150, 31, 32, 44) == ("1", "10.00", "40", None)
    assert content(cancelled, *IDS, 58) == market | {150: "4", 39: "4", 14: "40", 151: "0"}
    assert cancelled[58].startswith("C: ")


async def test_cancelled(peer):
    accepted = await answer(peer, "D", order("O1", {116: "CLR1"}))
    peer.cancel("C1", "O1", "IBM", {54: 1, 38: 100})
    (report,) = await replies(peer)
    changes = {11: "C1", 41: "O1", 150: "4", 39: "4", 151: "0", 37: accepted[37], 129: "CLR1"}
    assert content(report, 17) == NEW | changes


async def test_replaced(peer):
    accepted = await answer(peer, "D", order())
    peer.replace("R1", "O1", "buy", 250, "IBM", "10.01")
    (report,) = await replies(peer)
    changes = {11: "R1", 41: "O1", 150: "5", 39: "5", 38: "250", 151: "250", 44: "10.01"}
    assert content(report, 17) == NEW | RESTS | changes | {37: accepted[37], 9690: "10.01"}


@pytest.mark.parametrize(
    ("size", "status", "quantity", "leaves"),
    [(50, "1", "50", "10"), (40, "2", "40", "0"), (30, "2", "40", "0")],
)
async def test_fills_outrank_replaced_as_a_status(peer, contra, size, status, quantity, leaves):
    await answer(peer, "D", order())
    await contra.sell("S", 40, "IBM", "10.00")
    peer.replace("R1", "O1", "buy", size, "IBM", "10.00")
    _, report = await replies(peer)
    assert pick(report, 150, 39, 38, 14, 151) == ("5", status, quantity, "40", leaves)


async def test_a_replace_is_reported_before_the_fill_it_brings(peer, contra):
    await contra.sell("S", 100, "IBM", "10.01")
    await answer(peer, "D", order())
    peer.replace("R1", "O1", "buy", 100, "IBM", "10.01")
    assert [pick(m, 150, 11, 41) for m in await replies(peer)] == [
        ("5", "R1", "O1"),
        ("2", "R1", None),
    ]
