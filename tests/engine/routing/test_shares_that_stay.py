"""What becomes of an order that has some shares here and some at another venue."""

import pytest

DECREMENT = {"stp": "FD"}


@pytest.fixture(params=["buy", "sell"])
def side(request):
    return request.param


async def test_a_decrement_leaves_the_shares_that_are_away(market, alpha):
    """Risk guide 5: "the larger order will be decremented by the size of the smaller order"."""
    for conduct, delay_ms, outcome, bids in [
        ("cancel", 0, "works B at 1", ["100@0"]),
        ("cancel", 1000, "works B at 1", ["100@0"]),
        ("fill", 1000, "traded B on Q 100@1", []),
    ]:
        await market.behave("Q", conduct=conduct, delay_ms=delay_ms)
        await market.offer("Q", 100, 1)
        await alpha.sell("S", 200, 2, **DECREMENT)
        reports = await alpha.buy("B", 300, 2, routing="O", **DECREMENT)
        await market.wait(1)
        assert reports + await alpha.reports() == [
            "accepted B",
            "cancelled S 4",
            "reduced B leaves 100",
            outcome,
        ]
        assert await market.book() == (bids, [])
        await alpha.cancel("B")


async def test_a_decrement_leaves_a_resting_orders_routed_shares_too(market, alpha):
    await market.behave("Q", delay_ms=1000)
    await alpha.buy("B", 300, 2, routing="R", **DECREMENT)
    await market.offer("Q", 100, 2)
    assert await alpha.sell("S", 200, 2, **DECREMENT) == [
        "accepted S",
        "reduced B leaves 100",
        "cancelled S 4",
    ]
    await market.offer("Q", 100, 5)
    await market.wait(1)
    assert await alpha.reports() == []
    assert await market.book() == (["100@2"], [])


async def test_shares_that_stay_keep_their_place_and_those_that_return_rejoin_them(
    market, alpha, bravo
):
    """Our reading: one order has one place. If the quote stands and does not fill, the returned
    shares would lock it, so they may not be displayed there (Rule 610(d)).
    """
    for displayed, fades, then in [
        (True, True, ["first", "second"]),
        (False, True, ["first", "second"]),
        (True, False, ["second", "first"]),
    ]:
        await market.behave("Q", conduct="fill" if fades else "cancel", delay_ms=1000)
        await alpha.buy("first", 1000, 0, routing="R", displayed=displayed)
        await alpha.buy("second", 100, 0, displayed=displayed)
        await market.offer("Q", 100, 0)
        if fades:
            await market.offer("Q", 100, 5)
        await market.wait(1)
        await bravo.sell("S", 900, 0)
        assert await alpha.reports() == ["traded first 900@0"]
        await bravo.sell("S", 200, 0)
        assert await alpha.filled() == then
        await market.offer("Q", 100, 5)


async def test_both_parts_of_a_reserve_keep_their_places_through_a_route_and_a_restart(
    market, alpha, bravo
):
    await market.behave("Q", delay_ms=1000)
    await alpha.buy("first", 1000, 0, routing="R", max_floor=100)
    await alpha.buy("shown", 100, 0)
    await alpha.buy("hidden", 100, 0, displayed=False)
    await market.offer("Q", 100, 0)
    await market.offer("Q", 100, 5)
    await market.restart()
    await market.wait(1)
    await bravo.sell("S", 1200, 0)
    assert await alpha.reports() == [
        "traded first 100@0",
        "traded shown 100@0",
        "traded first 900@0",
        "traded hidden 100@0",
    ]


async def test_a_quote_that_has_failed_a_hidden_order_binds_it_again(market, alpha, bravo):
    """Rule 611: with no route out to it, nothing may trade through the quote."""
    await market.behave("Q", conduct="cancel", delay_ms=1000)
    await alpha.buy("B", 300, 2, routing="R", displayed=False)
    await market.offer("Q", 100, 0)
    await market.wait(1)
    assert await alpha.reports() == ["works B at 0"]
    assert await bravo.sell("S", 100, 1, tif="ioc") == ["accepted S", "cancelled S C"]


async def test_the_shares_of_a_pac_order_that_stay_keep_their_place_through_a_halt(
    market, alpha, bravo
):
    await market.behave("Q", delay_ms=1000)
    await alpha.buy("first", 300, 0, routing="R", strategy="PAC", tif="rho")
    await alpha.buy("second", 100, 0)
    await market.offer("Q", 100, 0)
    await market.offer("Q", 100, 5)
    await market.halt("operational")
    await market.resume()
    await bravo.sell("S", 200, 0)
    assert await alpha.reports() == ["traded first 200@0"]


async def test_between_the_sides_the_older_order_routes_first(market, alpha):
    await alpha.sell("old", 100, 2, routing="R")
    await alpha.buy("new", 100, 0, routing="R")
    await market.quote(2, 0)
    assert await alpha.reports() == ["traded old on Q 100@2", "traded new on Q 100@0"]


async def test_shares_that_return_to_its_limit_report_that_price(market, alpha, bravo):
    """The client last heard of the slid price, at which the shares that stayed have all traded."""
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000)
    await alpha.buy("B", 200, 5, routing="O", displayed=False)
    await market.offer("Q", 100, 3)
    assert await alpha.reports() == ["works B at 3"]
    await bravo.sell("S", 100, 3)
    await market.offer("Q", 100, 9)
    await market.wait(1)
    assert await alpha.reports() == ["traded B 100@3", "works B at 5"]


async def test_so_do_shares_that_first_routed_at_a_re_opening(market, alpha):
    await market.bands(-20, 2)
    await alpha.buy("B", 100, 5, routing="R")
    await market.halt()
    await market.bands(-20, 20)
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000)
    await market.resume()
    await market.offer("Q", 100, 9)
    await market.wait(1)
    assert await alpha.reports() == ["works B at 5"]
