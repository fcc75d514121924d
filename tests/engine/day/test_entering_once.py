"""What is judged as an order first meets the market is not judged again at an opening."""

import pytest

from support.mirror import Mirror, MirroredMarket


@pytest.fixture(params=["buy", "sell"])
def begin(request, day):
    """Prices are in cents from $10."""

    async def begin(when):
        await day.begin(when, login=False)
        market = MirroredMarket(Mirror(request.param, "IBM"), day.exchange)
        alpha = await market.trader(f"alpha-{day.via}")
        return market, alpha, await market.trader(f"bravo-{day.other}")

    return begin


async def test_price_protection_is_applied_once(day, begin):
    """Risk guide 2: "when an order is first eligible to trade". That is before the cross, so the
    post only sell, which enters after it, does not count against the buy.
    """
    market, alpha, bravo = await begin("09:00:00")
    await market.quote(-100, 100)
    for opening in (True, False):
        if not opening:
            await day.halt()
        await bravo.sell("post", 100, -80, tif="rho", post_only=True)
        await alpha.buy("B", 300, 90, tif="rho")
        await alpha.buy("wild", 100, 600, tif="rho")
        await bravo.sell("S", 100, 0, tif="rho")
        if opening:
            await day.to("09:30:00")
        await day.auction("open" if opening else "reopen")
        assert await alpha.reports() == ["cancelled wild N", "traded B 100@0", "traded B 100@-80"]
        assert await market.book() == (["100@90"], [])
        await alpha.cancel("B")


async def test_with_no_far_side_before_the_cross_it_is_applied_as_the_order_enters(day, begin):
    market, alpha, bravo = await begin("09:00:00")
    await bravo.sell("S", 100, -80, tif="rho")
    await alpha.buy("B", 100, 90, tif="rho")
    await day.to("09:30:00")
    await day.auction()
    assert await alpha.reports() == ["cancelled B N"]
    assert await market.book() == ([], ["100@-80"])


async def test_sliding_c_cancels_only_an_order_that_crosses_as_it_first_meets_the_market(
    day, begin
):
    """Our reading: a re-opening is no entry for an order that was resting."""
    market, alpha, _ = await begin("10:00:00")
    for kind, crossed_in_the_halt in [("regulatory", False), ("operational", True)]:
        await market.quote(-9, 9)
        await alpha.buy("rests", 100, 5, sliding="C")
        await alpha.buy("reserve", 300, 5, sliding="C", max_floor=100)
        if not crossed_in_the_halt:
            await market.quote(-9, 3)
        await day.halt(kind)
        await market.quote(-9, 3)
        if crossed_in_the_halt:
            await market.restart()
        await day.resume()
        assert await alpha.reports() == ["works rests at 3", "works reserve at 3"]
        assert await market.book() == (["200@2"], [])
        await alpha.cancel("rests")
        await alpha.cancel("reserve")
    await day.halt()
    await alpha.buy("crosses", 100, 5, sliding="C")
    await alpha.buy("locks", 100, 3, sliding="C")
    await day.resume()
    assert await alpha.reports() == ["cancelled crosses G"]
    assert await market.book() == (["100@2"], [])
