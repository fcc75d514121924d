"""The default strategy: every better away quote at once."""

import pytest


@pytest.fixture
def side(via):
    return "buy" if via == "fix" else "sell"


async def test_it_routes_to_several_prices_at_once(market, alpha):
    """Rule 2617(b)(5)(A), as note 33 of the filing describes it."""
    for venue, ticks in [("Q", 1), ("K", 2), ("Z", 3), ("P", 4)]:
        await market.offer(venue, 100, ticks)
        await market.behave(venue, delay_ms=1000)
    assert await alpha.buy("B", 400, 3, routing="O") == ["accepted B"]
    assert await market.shares() == (0, 400, 300)
    assert await market.abbo() == (None, 1)  # the quotes stand until the venues answer
    assert await market.book() == (["100@3"], [])
    await market.wait(1)
    assert await alpha.reports() == [
        "traded B on Q 100@1",
        "traded B on K 100@2",
        "traded B on Z 100@3",
    ]
    assert await market.shares() == (300, 100, 0)


async def test_this_book_goes_first_at_each_price(market, alpha, bravo):
    """Rule 2617(b): only what has not executed here is routed."""
    await market.offer("Q", 100, 1)
    await market.offer("K", 100, 3)
    for ticks in (1, 2, 3):
        await bravo.sell(f"S{ticks}", 100, ticks)
    assert sorted(await alpha.buy("B", 450, 3, routing="O")) == [
        "accepted B",
        "traded B 100@1",
        "traded B 100@2",
        "traded B 100@3",
        "traded B on K 50@3",
        "traded B on Q 100@1",
    ]


async def test_venues_at_one_price_go_in_letter_order_and_their_quotes_shrink(market, alpha):
    for venue in "ZKQ":
        await market.offer(venue, 200, 1)
    assert await alpha.buy("B", 230, 1, routing="O") == [
        "accepted B",
        "traded B on K 200@1",
        "traded B on Q 30@1",
    ]
    assert await alpha.buy("C", 400, 1, routing="O", tif="ioc") == [
        "accepted C",
        "traded C on Q 170@1",
        "traded C on Z 200@1",
        "cancelled C C",
    ]
    assert await market.abbo() == (None, None)


async def test_a_fill_names_its_venue(market, alpha):
    await market.offer("Q", 100, 1)
    await alpha.buy("B", 100, 1, routing="O")
    assert alpha.told("liquidity") == ["X"]
    if alpha.by_fix:
        assert [alpha.messages[-1][tag] for tag in (382, 375, 39, 14)] == ["1", "XNAS", "2", "100"]
    else:
        assert alpha.told("venue") == ["Q"]
    [trade] = (await market.exchange.get("/trades"))["items"]
    assert trade["venue"] == "Q" and [trade["buy"], trade["sell"]].count(None) == 1


@pytest.mark.parametrize("displayed", [True, False])
async def test_only_a_re_routable_order_routes_at_rest(market, alpha, displayed):
    await alpha.buy("once", 100, 2, routing="O", displayed=displayed)
    await alpha.buy("again", 240, 2, routing="R", displayed=displayed)
    await market.offer("Q", 100, 2)
    assert await alpha.reports() == ["traded again on Q 100@2"]
    await market.offer("Q", 100, 1)
    assert [line for line in await alpha.reports() if "traded" in line] == [
        "traded again on Q 100@1"
    ]
    assert await market.book() == (["140@2"] if displayed else [], [])


async def test_resting_orders_route_in_priority_order(market, alpha):
    for client_id, ticks in [("low", 1), ("old", 2), ("new", 2)]:
        await alpha.buy(client_id, 200, ticks, routing="R")
    await market.offer("Q", 300, 1)
    assert await alpha.reports() == ["traded old on Q 200@1", "traded new on Q 100@1"]
    assert await market.book() == (["100@2", "200@1"], [])


async def test_reserve_size_routes_too(market, alpha):
    await alpha.buy("B", 500, 2, routing="R", max_floor=100)
    await market.offer("Q", 300, 2)
    assert await alpha.filled() == ["B"]
    assert await market.shares() == (300, 200, 0)
    assert await market.book() == (["100@2"], [])


async def test_a_queued_route_once_order_routes_at_the_opening(market, alpha):
    await market.halt()
    await market.offer("Q", 100, 1)
    assert await alpha.buy("B", 100, 1, routing="O") == ["accepted B"]
    await market.resume()
    assert await alpha.reports() == ["traded B on Q 100@1"]


async def test_a_market_order_routes_and_the_rest_is_cancelled(market, alpha):
    await market.offer("Q", 100, 1)
    await market.offer("K", 100, 2)
    assert await alpha.buy("B", 300, None, tif="ioc", routing="O") == [
        "accepted B",
        "traded B on Q 100@1",
        "traded B on K 100@2",
        "cancelled B C",
    ]


@pytest.mark.parametrize("ticks", [1, None])
async def test_fok_never_routes(market, alpha, ticks):
    await market.offer("Q", 100, 1)
    assert await alpha.buy("B", 100, ticks, tif="fok", routing="O") == [
        "accepted B",
        "cancelled B C",
    ]
    assert await market.abbo() == (None, 1)


@pytest.mark.parametrize("ticks", [5, None])
async def test_nothing_routes_beyond_a_band(market, alpha, ticks):
    await market.bands(-9, 2)
    await market.offer("Q", 100, 2)
    await market.offer("K", 100, 3)
    await alpha.buy("B", 200, ticks, tif="ioc", routing="O")
    assert await market.shares() == (100, 0, 0)
    assert await market.abbo() == (None, 3)


async def test_nothing_routes_to_a_quote_behind_the_other_band(market, alpha):
    await market.bands(-2, 9)
    await market.offer("Q", 100, -3)
    await alpha.buy("B", 100, 0, tif="ioc", routing="O")
    assert await market.shares() == (0, 0, 0)


async def test_returned_shares_join_the_remainder_in_its_place(market, alpha, bravo):
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000)
    await alpha.buy("B", 300, 1, routing="O")
    await alpha.buy("later", 100, 1)
    await market.offer("Q", 100, 5)
    await market.wait(1)
    assert await market.book() == (["400@1"], [])
    await bravo.sell("S", 400, 1)
    assert await alpha.filled() == ["B", "later"]


async def test_the_remainder_trades_here_while_shares_are_away(market, alpha, bravo):
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000)
    await alpha.buy("B", 300, 1, routing="O")
    await bravo.sell("S", 300, 1, tif="ioc")
    assert await market.shares() == (200, 100, 100)
    await market.wait(1)
    assert await alpha.reports() == ["traded B 200@1", "traded B on Q 100@1"]


async def test_an_ioc_remainder_waits_for_the_answers(market, alpha):
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000, fill_percent=40)
    assert await alpha.buy("B", 300, 1, tif="ioc", routing="O") == ["accepted B"]
    assert await market.book() == ([], [])
    await market.wait(0.999)
    assert await alpha.reports() == []
    await market.wait(0.001)
    assert await alpha.reports() == ["traded B on Q 40@1", "cancelled B C"]


@pytest.mark.parametrize("conduct", ["reject", "cancel"])
async def test_a_quote_that_failed_is_not_tried_until_its_venue_quotes_again(
    market, alpha, conduct
):
    await market.offer("Q", 100, 1)
    await market.behave("Q", conduct=conduct)
    assert await alpha.buy("B", 100, 1, routing="R") == ["accepted B"]
    assert await market.book() == (["100@0"], [])
    await market.behave("Q")
    await market.offer("K", 100, 9)
    await market.restart()
    assert await market.shares() == (0, 100, 0)
    await market.offer("Q", 100, 1)
    assert await alpha.reports() == ["traded B on Q 100@1"]


@pytest.mark.parametrize(("routing", "executed"), [("O", 0), ("R", 100)])
async def test_only_a_re_routable_order_routes_returned_shares(market, alpha, routing, executed):
    await market.offer("K", 100, 1)
    await market.offer("Q", 100, 1)
    await market.behave("K", conduct="reject")
    await alpha.buy("B", 100, 1, routing=routing)
    assert await market.shares() == (executed, 100 - executed, 0)


async def test_a_modify_that_loses_priority_may_route_again(market, alpha):
    await alpha.buy("B", 100, 1, routing="O")
    await market.offer("Q", 100, 1)
    assert await alpha.replace("B2", "B", 90, 1) == ["replaced B2 leaves 90"]
    assert await alpha.replace("B3", "B2", 90, 2) == [
        "replaced B3 leaves 90",
        "traded B3 on Q 90@1",
    ]


async def test_a_silent_venues_shares_come_back_after_the_timeout(market, alpha):
    await market.offer("Q", 100, 1)
    await market.behave("Q", conduct="silent")
    await alpha.buy("B", 100, 1, routing="R")
    await market.wait(29.999)
    assert await market.shares() == (0, 100, 100)
    await market.wait(0.001)
    assert await market.shares() == (0, 100, 0)
    assert await market.book() == (["100@0"], [])


async def test_shares_that_return_after_the_order_expired_are_cancelled(market, alpha):
    await market.until("15:59:59")
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=5000, fill_percent=40)
    await alpha.buy("B", 300, 1, routing="O")
    await market.wait(1)
    assert await market.book() == ([], [])
    await market.wait(4)
    assert (await alpha.reports())[-2:] == ["traded B on Q 40@1", "cancelled B I"]


async def test_shares_that_return_in_a_halt_do_not_trade(market, alpha, bravo):
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000)
    await alpha.buy("B", 100, 2, routing="R")
    await bravo.sell("S", 100, 2)
    await market.halt()
    await market.offer("Q", 100, 5)
    await market.wait(1)
    assert await alpha.filled() == []
    await market.resume()
    assert await alpha.reports() == ["traded B 100@2"]
