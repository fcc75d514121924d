"""A setter improves the NBBO by a round lot; the first to match an away quote is a joiner."""

import pytest


@pytest.fixture(autouse=True)
async def _away_bid_at_0(market):
    await market.quote(0, 9)


async def test_the_indicator(alpha):
    for n, (size, price, terms, indicator) in enumerate(
        [
            (100, -1, {}, "N"),
            (100, 0, {}, "F"),
            (100, 0, {}, "N"),
            (499, 1, {}, "Y"),
            (500, 2, {}, "S"),
            (900, 3, {"max_floor": 100}, "Y"),
            (500, 4, {"displayed": False}, "N"),
            (99, 4, {}, "N"),
            (99, 4, {}, "N"),  # makes a round lot, but does not show one
        ]
    ):
        await alpha.buy(f"B{n}", size, price, **terms)
        assert alpha.told("nbbo") == [indicator], n


async def test_a_joiner_shows_a_round_lot_and_may_have_size(alpha):
    await alpha.buy("odd", 50, 0)
    assert alpha.told("nbbo") == ["N"]
    await alpha.buy("B", 500, 0)
    assert alpha.told("nbbo") == ["J"]


async def test_an_order_that_must_set_is_cancelled_unless_it_does(market, alpha):
    for size, price in [(100, -1), (100, 0), (99, 1)]:
        assert await alpha.buy("B", size, price, must_set_nbbo=True) == [
            "accepted B",
            "cancelled B 7",
        ]
    assert await alpha.buy("B", 100, 1, must_set_nbbo=True) == ["accepted B"]
    await market.quote(2, 9)  # it is not judged again
    await market.restart()
    assert await market.book() == (["100@1"], [])


async def test_it_is_judged_on_what_it_would_show(market, alpha, bravo):
    await bravo.sell("S", 50, 1)
    assert await alpha.buy("B", 100, 1, must_set_nbbo=True) == [
        "accepted B",
        "traded B 50@1",
        "cancelled B 7",
    ]
    await market.quote(0, 1)
    assert await alpha.buy("B", 100, 1, must_set_nbbo=True) == ["accepted B", "cancelled B 7"]
    await market.quote(None, None)
    assert await alpha.buy("B", 100, -5, must_set_nbbo=True) == ["accepted B"]


async def test_it_is_judged_again_after_a_modify_that_loses_priority(market, alpha):
    await alpha.buy("B", 300, 1, must_set_nbbo=True)
    await market.quote(2, 9)
    await market.restart()
    assert await alpha.replace("B2", "B", 200, 1) == ["replaced B2 leaves 200"]
    assert await alpha.replace("B3", "B2", 200, 3) == ["replaced B3 leaves 200"]
    assert alpha.told("nbbo") == ["Y"]
    assert await alpha.replace("B4", "B3", 200, 2) == ["replaced B4 leaves 200", "cancelled B4 7"]


class TestWithSize:
    @pytest.fixture
    def config(self, config):
        config["exchange"]["setter_size"] = 300
        return config

    async def test_it_needs_the_configured_size(self, alpha):
        for size, price in [(299, 1), (300, 0)]:
            assert await alpha.buy("B", size, price, must_set_nbbo_with_size=True) == [
                "accepted B",
                "cancelled B $",
            ]
        assert await alpha.buy("B", 300, 1, must_set_nbbo_with_size=True) == ["accepted B"]
        assert alpha.told("nbbo") == ["S"]
