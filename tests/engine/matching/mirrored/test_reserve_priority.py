"""A reserve's two parts each have a time, and keep their places when a whole queue is restamped.

Rule 2622(h)(2)(A)(i)(e) keeps the earlier priority at a band. The rest is our reading.
"""

import pytest

from support.mirror import Mirror

RESERVE = {"max_floor": 100, "sliding": "M"}


@pytest.fixture(params=["buy", "sell"])
def mirror(request):
    return Mirror(request.param, "IBM")


async def band(market, ticks):
    lower, upper = map(market.mirror.price, market.mirror.pair(-60, ticks))
    await market.exchange.call("PUT", "/market/IBM/bands", {"lower": lower, "upper": upper})


async def reopen(market):
    await market.exchange.call("POST", "/market/IBM/halt", {})
    await market.exchange.call("POST", "/market/IBM/resume")


async def test_the_hidden_part_stays_behind_an_older_hidden_order_at_a_band(market, alpha, bravo):
    """They are at the new band or beyond it, alone or with a better order."""
    for ticks, better in [(50, []), (51, []), (50, ["better"])]:
        await band(market, 60)
        await alpha.buy("hidden", 100, ticks, displayed=False)
        await alpha.buy("reserve", 300, ticks, max_floor=100)
        for client_id in better:
            await alpha.buy(client_id, 100, 52)
        await band(market, 50)
        await bravo.sell("S", 500, 50, tif="ioc")
        assert await alpha.filled() == [*better, "reserve", "hidden", "reserve"]


async def test_the_shown_and_the_hidden_queue_each_keep_their_order(market, alpha, bravo):
    """A refill has put A's shown part last, while its hidden part is ahead of B's."""
    for offer, change in [
        (20, lambda: band(market, 3)),
        (3, lambda: market.quote(-20, 4)),
        (3, lambda: market.quote(-20, 20)),
        (20, lambda: reopen(market)),
    ]:
        await band(market, 60)
        await market.quote(-20, offer)
        await alpha.buy("old", 100, 5, displayed=False)
        await alpha.buy("A", 400, 5, **RESERVE)
        await alpha.buy("between", 100, 5, displayed=False)
        await alpha.buy("B", 300, 5, **RESERVE)
        await alpha.buy("new", 100, 5, displayed=False)
        await bravo.sell("S", 100, 0, tif="ioc")
        assert await alpha.filled() == ["A"]
        await change()
        await bravo.sell("S", 900, 0, tif="ioc")
        assert await alpha.filled() == ["B", "A", "old", "A", "between", "B", "new"]


async def test_a_re_opening_keeps_the_shown_size(market, alpha, bravo):
    await alpha.buy("reserve", 1000, 0, max_floor=300)
    await bravo.sell("S", 150, 0)
    await reopen(market)
    assert await alpha.reports() == ["traded reserve 150@0"]
    assert await market.book() == (["150@0"], [])


async def test_a_repriced_reserve_takes_with_each_part_in_its_own_turn(market, alpha, bravo):
    await market.quote(-10, 0)
    await alpha.buy("hidden", 100, 5, displayed=False)
    await alpha.buy("reserve", 300, 5, **RESERVE)
    await alpha.buy("shown", 100, 5, sliding="M")
    await bravo.sell("S", 400, 2)
    await market.quote(-10, 10)
    assert await alpha.filled() == ["reserve", "shown", "hidden", "reserve"]
    assert await market.book() == (["100@5"], [])


async def test_a_refilled_reserves_hidden_part_crosses_at_its_own_time(market, alpha, bravo):
    await market.quote(-10, 10)
    await alpha.buy("reserve", 400, 0, **RESERVE)
    await alpha.buy("hidden", 200, 0, displayed=False)
    await bravo.sell("first", 100, 0)
    await alpha.reports()
    await market.exchange.call("POST", "/market/IBM/halt", {})
    await bravo.sell("S", 500, 0)
    await market.exchange.call("POST", "/market/IBM/resume")
    assert [line for line in await alpha.reports() if line.startswith("traded")] == [
        *["traded reserve 100@0"] * 2,
        "traded hidden 200@0",
        "traded reserve 100@0",
    ]


async def test_the_hidden_part_keeps_its_time_when_only_the_shown_price_moves(market, alpha, bravo):
    await market.quote(-10, 0)
    await alpha.buy("reserve", 300, 0, **RESERVE)
    await alpha.buy("hidden", 100, 0, displayed=False)
    await market.quote(-10, 5)
    await bravo.sell("S", 400, 0)
    assert await alpha.filled() == ["reserve", "reserve", "hidden"]
