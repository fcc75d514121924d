"""Post only removes liquidity only when the price improvement pays for it."""

import pytest


async def test_by_default_taking_costs_six_tenths_of_a_cent_or_a_fifth_of_a_percent(
    market, alpha, bravo
):
    too_little, enough = (9, 11) if market.sub_dollar else (0, 1)
    await bravo.sell("S", 100, 0)
    assert await alpha.buy("B", 100, too_little, post_only=True) == ["accepted B", "cancelled B E"]
    assert await alpha.buy("B", 100, enough, post_only=True) == ["accepted B", "traded B 100@0"]


class TestWhenTakingNeedsTwoTicks:
    @pytest.fixture
    def config(self, config):
        fees = {"take_fee": "0.015", "make_rebate": "0.005", "sub_dollar_cost_percent": "0.03"}
        config["exchange"] |= fees
        return config

    async def test_it_takes_what_pays_and_is_cancelled_at_a_shown_price(self, market, alpha, bravo):
        await bravo.sell("S0", 100, 0)
        await bravo.sell("S1", 100, 1)
        assert await alpha.buy("B", 300, 2, post_only=True) == [
            "accepted B",
            "traded B 100@0",
            "cancelled B E",
        ]
        assert await alpha.buy("H", 100, 1, post_only=True, displayed=False) == [
            "accepted H",
            "cancelled H E",
        ]
        assert await market.book() == ([], ["100@1"])

    async def test_a_locked_order_trades_only_with_a_more_aggressive_arrival(
        self, market, alpha, bravo
    ):
        await bravo.sell("S", 100, 0, displayed=False)
        assert await alpha.buy("B", 100, 0, post_only=True) == ["accepted B"]
        await market.restart()
        assert await alpha.buy("at", 100, 0, tif="ioc") == ["accepted at", "cancelled at C"]
        inside = 1 if market.sub_dollar else 0.5
        assert await alpha.buy("T", 100, 3) == ["accepted T", f"traded T 100@{inside}"]
        assert await market.book() == (["100@0"], [])

    async def test_a_crossed_order_is_pushed_until_its_holder_leaves(self, market, alpha, bravo):
        await bravo.sell("S", 100, 0, displayed=False)
        assert await alpha.buy("B", 100, 1, post_only=True) == ["accepted B"]
        assert await bravo.reports() == ["works S at 1"]
        await market.restart()
        await alpha.cancel("B")
        assert await bravo.reports() == ["works S at 0"]

    async def test_a_pushed_order_keeps_its_time(self, alpha, bravo):
        await bravo.sell("pushed", 100, 0, displayed=False)
        await bravo.sell("newer", 100, 1, displayed=False)
        await alpha.buy("B", 100, 1, post_only=True)
        await alpha.buy("T", 200, 3)
        assert await bravo.filled() == ["pushed", "newer"]

    async def test_a_pushed_order_does_not_take_its_holder_on_an_away_quote(
        self, market, alpha, bravo
    ):
        await market.quote(0, 9)
        await bravo.sell("S", 100, -3, displayed=False)
        await alpha.buy("B", 100, 1, post_only=True)
        assert await bravo.reports() == ["works S at 1"]
        await market.quote(-1, 9)
        assert await bravo.filled() == []

    async def test_a_modify_is_post_only_too(self, market, alpha, bravo):
        await bravo.sell("S", 100, 1)
        await alpha.buy("A", 100, 0, post_only=True)
        await alpha.buy("B", 100, 0, post_only=True)
        await market.restart()
        assert await alpha.replace("A2", "A", 100, 2) == [
            "replaced A2 leaves 100",
            "cancelled A2 E",
        ]
        assert await alpha.replace("B2", "B", 100, 3) == [
            "replaced B2 leaves 100",
            "traded B2 100@1",
        ]


async def test_it_slides_clear_of_a_shown_price_beyond_the_abbo(market, alpha, bravo):
    await market.quote(-5, 1)
    await bravo.sell("S", 100, 2)
    assert await alpha.buy("B", 100, 2, post_only=True) == ["accepted B", "works B at 1"]
    assert await market.book() == (["100@0"], ["100@2"])


async def test_following_the_abbo_into_a_shown_price_cancels_it(market, alpha, bravo):
    await market.quote(-5, 1)
    await bravo.sell("S", 100, 2)
    await alpha.buy("B", 100, 2, post_only=True, sliding="M")
    await market.quote(-5, 5)
    assert (await alpha.reports())[-1] == "cancelled B E"
    assert await market.book() == ([], ["100@2"])


async def test_it_may_rest_opposite_a_slid_orders_working_price(market, alpha, bravo):
    await market.quote(0, 5)
    await bravo.sell("S", 100, 0)
    assert await alpha.buy("B", 100, 0, post_only=True) == ["accepted B"]
    assert await market.book() == (["100@0"], ["100@1"])
    await market.quote(-1, 5)  # shown at 0 with a new time, the slid order is the taker
    assert await alpha.reports() == ["traded B 100@0"]
