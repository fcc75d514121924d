"""PAC orders in continuous trading."""

import pytest

PAC = {"routing": "R", "strategy": "PAC", "tif": "rho"}
IOC = PAC | {"tif": "ioc"}


@pytest.fixture
def side(via):
    return "buy" if via == "meo" else "sell"


async def test_the_filings_example(market, alpha):
    """Rule 2617(b)(5)(C) and (C)(1). Its exchanges A, B and C are K, P and Q."""
    for venue, ticks in [("K", -1), ("P", -1), ("Q", 0)]:
        await market.offer(venue, 100, ticks)
        await market.behave(venue, delay_ms=1000)
    assert await alpha.buy("B", 300, 0, **PAC) == ["accepted B"]
    assert await market.shares() == (0, 300, 200)
    assert await market.book() == ([], [])
    await market.wait(1)
    assert await alpha.reports() == ["traded B on K 100@-1", "traded B on P 100@-1"]
    await market.offer("K", 100, 1)
    await market.offer("P", 100, 2)
    assert await market.shares() == (200, 100, 100)
    await market.wait(1)
    assert await alpha.reports() == ["traded B on Q 100@0"]


async def test_the_next_level_is_chosen_once_every_venue_has_answered(market, alpha):
    """Rule 2617(b)(5)(C): "at a single price level"."""
    for venue, ticks in [("K", 1), ("P", 1), ("Q", 3)]:
        await market.offer(venue, 100, ticks)
    await market.behave("P", delay_ms=1000)
    assert await alpha.buy("B", 300, 3, **PAC) == ["accepted B", "traded B on K 100@1"]
    await market.offer("K", 100, 2)
    assert await alpha.reports() == []
    await market.wait(1)
    assert await alpha.reports() == ["traded B on P 100@1", "traded B on K 100@2"]


async def test_an_rho_order_trades_here_routes_and_posts(market, alpha, bravo):
    """Rule 2617(b)(5)(B)(2)(i) and (i)(a)."""
    await market.offer("Q", 100, 1)
    await market.offer("K", 100, 3)
    await bravo.sell("S1", 10, 1)
    await bravo.sell("S2", 20, 2)
    assert await alpha.buy("B", 300, 3, **PAC) == [
        "accepted B",
        "traded B 10@1",
        "traded B on Q 100@1",
        "traded B 20@2",
        "traded B on K 100@3",
    ]
    assert await market.book() == (["70@3"], [])
    await market.offer("Z", 100, 2)
    assert await alpha.reports() == ["traded B on Z 70@2"]


async def test_an_ioc_trades_here_routes_and_is_cancelled(market, alpha, bravo):
    """Rule 2617(b)(5)(B)(2)(ii) and (b)(5)(C)(2)."""
    await market.offer("Q", 100, 1)
    await market.offer("K", 100, 2)
    await bravo.sell("S", 10, 1)
    assert await alpha.buy("B", 300, 2, **IOC) == [
        "accepted B",
        "traded B 10@1",
        "traded B on Q 100@1",
        "traded B on K 100@2",
        "cancelled B C",
    ]


async def test_it_goes_only_with_a_displayed_re_routable_order(alpha):
    """Rule 2617(b)(5)(B), first paragraph, and the combinations guide."""
    assert await alpha.buy("B", 100, 0, **PAC, displayed=False) == ["rejected B l"]
    assert await alpha.buy("B", 100, 0, **PAC | {"routing": "O"}) == ["rejected B l"]


async def test_unfilled_shares_post(market, alpha):
    """Rule 2617(b)(5)(B)(2)(i)(a)."""
    await market.offer("Q", 200, 1)
    await market.behave("Q", fill_percent=40)
    assert await alpha.buy("B", 100, 1, **PAC) == ["accepted B", "traded B on Q 40@1"]
    assert await market.book() == (["60@0"], [])


async def test_a_rejected_route_cancels_the_order(market, alpha):
    await market.offer("Q", 100, 1)
    await market.behave("Q", conduct="reject")
    assert await alpha.buy("B", 300, 1, **PAC) == ["accepted B", "cancelled B R"]


async def test_a_route_that_times_out_cancels_the_order(market, alpha):
    await market.offer("Q", 100, 1)
    await market.behave("Q", conduct="silent")
    await alpha.buy("B", 300, 1, **PAC)
    await market.wait(29.999)
    assert await alpha.reports() == []
    await market.wait(0.001)
    assert await alpha.reports() == ["cancelled B R"]


async def test_a_halt_sends_the_order_to_the_auction_once_its_shares_are_back(market, alpha):
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000, fill_percent=40)
    await alpha.buy("B", 300, 1, **PAC)
    await market.halt()
    await market.wait(1)
    assert await market.shares() == (0, 300, 300)  # no venue fills in a halt
    await market.auction("reopen", 1000, 1)
    assert await alpha.reports() == ["traded B on N 300@1"]
