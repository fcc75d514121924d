"""Short sale periods, which have no mirror image. The away market is 0 by 10."""

import pytest

from support.mirror import Mirror


@pytest.fixture(params=["IBM", "PENNY"])
def mirror(request):
    return Mirror("buy", request.param)


@pytest.fixture(autouse=True)
async def _in_a_period(market):
    await market.quote(0, 10)
    await period(market, True)


async def period(market, active):
    path = f"/market/{market.mirror.symbol}/short-sale-period"
    await market.exchange.call("PUT", path, {"active": active})


async def short(seller, client_id, size, ticks, side="short", **terms):
    mirror = seller.mirror
    order = (side, size, mirror.symbol, mirror.price(ticks))
    return mirror.lines(await seller.trader.order(client_id, *order, **terms))


async def mark(seller, client_id, original_id, side, ticks):
    mirror = seller.mirror
    order = (side, 100, mirror.symbol, mirror.price(ticks))
    return mirror.lines(await seller.trader.replace(client_id, original_id, *order))


async def test_a_short_sale_works_and_shows_a_tick_above_the_bid(market, alpha, bravo):
    await bravo.buy("B", 100, 2)
    assert await short(alpha, "S", 100, 0) == ["accepted S", "works S at 3"]
    assert await short(alpha, "H", 100, 2, displayed=False) == ["accepted H", "works H at 3"]
    assert await market.book() == (["100@2"], ["100@3"])
    assert await bravo.buy("B2", 200, 3) == ["accepted B2", *["traded B2 100@3"] * 2]


async def test_it_takes_only_what_is_above_the_bid(market, alpha, bravo):
    await bravo.buy("at", 100, 0)
    for ticks in (None, 0):
        await bravo.buy("above", 100, 1, displayed=False)
        assert await short(alpha, "F", 200, 0, tif="fok") == ["accepted F", "cancelled F C"]
        assert await short(alpha, "S", 200, ticks, tif="ioc") == [
            "accepted S",
            "traded S 100@1",
            "cancelled S C",
        ]


async def test_long_and_exempt_sales_are_free(market, alpha, bravo):
    await bravo.buy("B", 200, 0)
    for side in ("sell", "short_exempt"):
        assert await short(alpha, "S", 100, 0, side) == ["accepted S", "traded S 100@0"]


async def test_with_no_bid_or_no_period_there_is_no_test(market, alpha, bravo):
    await market.quote(None, 10)
    assert await short(alpha, "S", 100, -3) == ["accepted S"]
    await alpha.cancel("S")
    await period(market, False)
    await bravo.buy("B", 100, 0)
    assert await short(alpha, "S", 100, 0) == ["accepted S", "traded S 100@0"]


async def test_sliding_n_and_an_iso_are_cancelled(market, alpha):
    assert await short(alpha, "N", 100, 0, sliding="N") == ["accepted N", "cancelled N G"]
    for tif in ("day", "ioc"):
        assert await short(alpha, "I", 100, 0, iso=True, tif=tif) == ["accepted I", "cancelled I L"]
    assert await short(alpha, "I", 100, 1, iso=True) == ["accepted I"]


async def test_an_order_shown_above_the_bid_may_still_trade_there(market, alpha, bravo):
    await short(alpha, "S", 100, 2)
    await short(alpha, "H", 100, 2, displayed=False)
    await market.restart()
    await market.quote(2, 10)
    assert await alpha.reports() == ["works H at 3"]
    assert await bravo.buy("B", 200, 2, tif="ioc") == [
        "accepted B",
        "traded B 100@2",
        "cancelled B C",
    ]


async def test_a_hidden_order_steps_above_a_bid_shown_here(market, alpha, bravo):
    await short(alpha, "H", 500, 2, displayed=False, min_qty=500)
    await bravo.buy("B", 100, 2)
    assert await alpha.reports() == ["works H at 3"]


async def test_a_midpoint_above_the_bid_may_trade(market, alpha, bravo):
    await market.quote(0, 2 if market.sub_dollar else 1)
    middle = 1 if market.sub_dollar else 0.5
    assert await short(alpha, "S", 100, -3, peg="M") == ["accepted S", f"works S at {middle}"]
    await bravo.buy("B", 100, 3, peg="M")
    assert await alpha.reports() == [f"traded S 100@{middle}"]


async def test_a_midpoint_does_not_trade_at_a_locked_bid(market, alpha, bravo):
    await market.quote(0, 0)
    await bravo.buy("B", 100, 3, peg="M")
    assert await short(alpha, "S", 100, -3, peg="M") == ["accepted S", "works S at 1"]


async def test_only_m_and_hidden_orders_follow_the_bid_down(market, alpha):
    """Ours."""
    for sliding in "DM":
        await short(alpha, sliding, 100, -3, sliding=sliding)
    await short(alpha, "H", 100, -3, displayed=False)
    await market.restart()
    for bid, works in [(-2, -1), (-9, -3)]:
        await market.quote(bid, 10)
        assert await alpha.reports() == [f"works M at {works}", f"works H at {works}"]
    assert await market.book() == ([], ["100@-3", "100@1"])


async def test_the_start_and_end_of_a_period_reprice_resting_orders(market, alpha):
    await period(market, False)
    await short(alpha, "slid", 100, -2, sliding="M")
    await short(alpha, "H", 100, 0, displayed=False)
    await period(market, True)
    assert await alpha.reports() == ["works slid at 1", "works H at 1"]
    await period(market, False)
    assert await alpha.reports() == ["works slid at 0", "works H at 0"]


@pytest.mark.parametrize(("active", "order"), [(True, ["B", "A2"]), (False, ["A2", "B"])])
async def test_a_new_marking_loses_priority_in_a_period(market, alpha, bravo, active, order):
    await period(market, active)
    await alpha.sell("A", 100, 2)
    await alpha.sell("B", 100, 2)
    await mark(alpha, "A2", "A", "short", 2)
    await bravo.buy("T", 200, 2)
    assert await alpha.filled() == order


async def test_a_new_marking_applies_or_lifts_the_test(market, alpha, bravo):
    await alpha.sell("A", 100, 0)
    assert await mark(alpha, "B", "A", "short", 0) == ["replaced B leaves 100", "works B at 1"]
    await bravo.buy("T", 100, 0)
    assert await mark(alpha, "C", "B", "short_exempt", 0) == [
        "replaced C leaves 100",
        "traded C 100@0",
    ]


async def test_the_higher_of_the_lower_band_and_the_permitted_price(market, mirror, alpha):
    """Rule 2622(h)(2)(A)(i)(e)4."""
    for lower, price, exempt in [(-2, 1, 0), (3, 3, 3)]:
        body = {"lower": mirror.price(lower), "upper": mirror.price(15)}
        await market.exchange.call("PUT", f"/market/{mirror.symbol}/bands", body)
        for side, works in [("short", price), ("short_exempt", exempt)]:
            assert await short(alpha, "S", 100, -5, side) == ["accepted S", f"works S at {works}"]
            await alpha.cancel("S")


async def test_only_an_exempt_short_sale_routes(market, alpha):
    assert await short(alpha, "S", 100, 0, routing="O") == ["accepted S", "works S at 1"]
    assert await short(alpha, "E", 100, 0, "short_exempt", routing="O") == [
        "accepted E",
        "traded E 100@0",
    ]
