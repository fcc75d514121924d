"""The short sale test is of each execution and display, against the bid at that moment.

Rule 2617(b)(2), and note 29 of its filing: not "less than or equal to the current national best
bid". Short sales have no mirror image.
"""

import pytest

from support.mirror import Mirror


@pytest.fixture(params=["IBM", "PENNY"])
def mirror(request):
    return Mirror("buy", request.param)


@pytest.fixture
async def short(market, mirror, alpha):
    path = f"/market/{mirror.symbol}/short-sale-period"
    await market.exchange.call("PUT", path, {"active": True})

    async def short(size, ticks, **terms):
        order = ("S", "short", size, mirror.symbol, mirror.price(ticks))
        return mirror.lines(await alpha.trader.order(*order, **terms))

    return short


async def test_a_short_sale_takes_a_midpoint_that_is_above_the_bid(market, short, bravo):
    await market.quote(0, 1)
    await bravo.buy("peg", 1000, 5, peg="M")
    for ticks, terms in [
        (0, {"tif": "ioc"}),
        (0, {"tif": "fok"}),
        (None, {"tif": "ioc"}),
        (0, {"sliding": "N"}),
        (-1, {}),
        (0, {"displayed": False}),
    ]:
        assert await short(100, ticks, **terms) == ["accepted S", "traded S 100@0.5"], terms
    await market.quote(0, 0)
    assert await short(100, 0, tif="ioc") == ["accepted S", "cancelled S C"]


async def test_what_is_left_rests_by_the_bid_that_its_own_trades_leave(market, short, alpha, bravo):
    await market.quote(-2, 1)
    for sliding in "NDCM":
        assert (await bravo.buy("slid", 100, 1))[-1] == "accepted slid"
        assert await market.nbbo() == (0, 1)
        assert await short(300, 0, sliding=sliding) == ["accepted S", "traded S 100@1"]
        assert await market.book() == ([], ["200@0"])
        await alpha.trader.cancel("X", "S", market.mirror.symbol)
    await bravo.buy("slid", 100, 1)
    await bravo.buy("bid", 100, 0)
    assert await short(300, 0, sliding="N") == ["accepted S", "traded S 100@1", "cancelled S G"]


async def test_it_trades_on_at_prices_that_are_above_the_bid_by_then(market, short, bravo):
    await market.quote(-2, 1)
    await bravo.buy("under", 100, -2, displayed=False)
    for size, terms, end in [(300, {"tif": "ioc"}, ["cancelled S C"]), (200, {"tif": "fok"}, [])]:
        await bravo.buy("slid", 100, 1)
        await bravo.buy("hidden", 100, 0, displayed=False)
        assert await short(size, -2, **terms) == [
            "accepted S",
            "traded S 100@1",
            "traded S 100@0",
            *end,
        ]


async def test_a_pegged_bid_that_is_falling_gives_no_short_sale_a_better_place(
    market, short, alpha, bravo
):
    """Orders that move together keep their order (Rule 2616)."""
    await market.quote(2, 3)
    assert await bravo.buy("P", 100, 5, peg="R", displayed=True) == ["accepted P", "works P at 2"]
    await alpha.sell("older", 100, -3, peg="M")
    await short(100, -3, peg="M")
    await market.quote(-1, 3)
    await alpha.reports()
    assert (await bravo.buy("B", 100, 1, tif="ioc"))[-1] == "traded B 100@1"
    assert await alpha.reports() == ["traded older 100@1"]


@pytest.mark.parametrize("offer", [10, 50], ids=["cross at the bid", "no cross"])
async def test_a_bid_that_waits_to_re_enter_still_counts(market, short, alpha, bravo, offer):
    await market.quote(-10, offer)
    await bravo.buy("gone", 100, 0)
    assert await short(100, -5, sliding="M") == ["accepted S", "works S at 1"]
    await bravo.buy("newer", 100, 0)
    await bravo.cancel("gone")
    for call in ("halt", "resume"):
        await market.exchange.call("POST", f"/market/{market.mirror.symbol}/{call}", {})
    assert await alpha.filled() == []
    assert await market.book() == (["100@0"], ["100@1"])


async def test_a_resting_reserve_takes_at_the_bid_with_its_shown_part_alone(
    market, short, alpha, bravo
):
    """Rule 201(b)(1)(iii)(A) excepts only what was displayed above the bid."""
    await market.quote(-5, 10)
    await bravo.buy("large", 300, 0, displayed=False, min_qty=300, min_qty_type=1)
    await short(200, 0, max_floor=100)
    await market.quote(0, 10)
    await alpha.reports()
    await bravo.replace("smaller", "large", 200, 0)
    assert await alpha.filled() == []


async def test_it_keeps_its_place_when_one_bid_replaces_another(market, short, alpha, bravo):
    await market.quote(3, 0, venue="N")
    await bravo.buy("slid", 100, 3, sliding="M")
    await short(100, -5, sliding="M")
    await alpha.sell("later", 100, 4)
    await market.quote(-10, 10, venue="N")
    assert await market.book() == (["100@3"], ["200@4"])
    await bravo.buy("B", 100, 4)
    assert await alpha.filled() == ["S"]
