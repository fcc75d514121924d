"""A routable order gets the best price that is open to it, here or away.

MEO 1.4: it goes to the away markets "after it is executed locally at or better than each away BBO".
"""

import pytest

PAC = {"routing": "R", "strategy": "PAC", "tif": "rho"}


@pytest.fixture(params=["buy", "sell"])
def side(request):
    return request.param


def trades(reports):
    return [line for line in reports if line.startswith("traded")]


async def test_a_crossed_market_is_no_reason_to_pay_more_here(market, alpha, bravo):
    await bravo.buy("crosses", 100, 2)
    await bravo.sell("dear", 100, 50)
    for ticks, terms in [
        (50, {"routing": "O"}),
        (50, {"routing": "R"}),
        (50, {"routing": "O", "tif": "ioc"}),
        (50, {"routing": "R", "displayed": False}),
        (None, {"routing": "O", "tif": "ioc"}),
        (50, PAC),
    ]:
        await market.offer("Q", 100, 1)
        assert await alpha.buy("B", 100, ticks, **terms) == ["accepted B", "traded B on Q 100@1"]
    await market.offer("Q", 100, 1)
    await alpha.buy("low", 100, -5, routing="O")
    assert trades(await alpha.replace("M", "low", 100, 50)) == ["traded M on Q 100@1"]
    await market.offer("Q", 100, 1)
    assert await alpha.buy("F", 100, 50, routing="O", tif="fok") == ["accepted F", "cancelled F C"]
    # Rule 611(b)(4) still lets an order that may not route trade through a crossed market.
    assert await alpha.buy("stays", 100, 50) == ["accepted stays", "traded stays 100@50"]


async def test_in_a_crossed_away_market_the_best_prices_fill_it(market, alpha, bravo):
    await bravo.sell("near", 100, 4)
    await bravo.sell("dear", 100, 50)
    await market.quote(2, 6, venue="N")
    await market.offer("Q", 100, 1)
    assert sorted(trades(await alpha.buy("B", 300, 50, routing="O"))) == [
        "traded B 100@4",
        "traded B on N 100@6",
        "traded B on Q 100@1",
    ]


async def test_it_does_not_route_past_this_book_while_a_quote_is_being_taken(market, alpha, bravo):
    await market.behave("Q", delay_ms=1000)
    await market.offer("Q", 100, 1)
    await market.offer("N", 100, 5)
    assert await alpha.buy("first", 100, 1, routing="O") == ["accepted first"]
    for displayed in (True, False):
        for terms in ({"routing": "O"}, {"routing": "R", "tif": "ioc"}, PAC):
            await bravo.sell("S", 100, 2, displayed=displayed)
            assert await alpha.buy("B", 100, 5, **terms) == ["accepted B", "traded B 100@2"]
    await market.wait(1)
    assert await alpha.reports() == ["traded first on Q 100@1"]


async def test_a_resting_order_does_not_route_past_a_better_price_here(market, alpha, bravo):
    """Q's first offer fails it, which keeps it from the sell until that offer moves."""
    for displayed in (True, False):
        await market.behave("Q", conduct="cancel")
        await market.offer("Q", 100, 1)
        assert await alpha.buy("B", 100, 5, routing="R") == ["accepted B", "works B at 1"]
        assert await bravo.sell("S", 100, 2, displayed=displayed) == ["accepted S"]
        await market.behave("Q")
        await market.offer("Q", 100, 4)
        assert trades(await alpha.reports()) == ["traded B 100@2"]
        assert await bravo.filled() == ["S"]


async def test_a_resting_reroutable_order_does_not_wait_behind_a_claimed_quote(
    market, alpha, bravo
):
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000)
    await alpha.buy("claims", 100, 1, routing="O")
    await alpha.buy("rests", 100, 5, routing="R")
    await bravo.sell("S", 100, 2)
    assert trades(await alpha.reports()) == ["traded rests 100@2"]


async def test_an_order_from_an_operational_halt_routes_no_more_once_it_is_over(
    market, alpha, bravo
):
    await bravo.sell("here", 100, 2)
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000)
    await market.halt("operational")
    await alpha.buy("B", 200, 5, routing="R")
    await market.resume()
    await market.offer("N", 100, 4)
    await market.wait(1)
    assert await alpha.reports() == ["traded B on Q 100@1", "cancelled B M"]
