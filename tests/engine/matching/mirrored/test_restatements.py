"""How each protocol tells of a working price or a refill."""

from decimal import Decimal

import pytest

from support.config import session_in


def kinds(trader):
    return [message.type for message in trader.messages]


def tags(trader, *wanted):
    return [tuple(message.get(tag) for tag in wanted) for message in trader.messages]


def working(trader):
    scale = 1 if trader.by_fix else 10**6
    return [trader.mirror.ticks(Decimal(price) / scale) for price in trader.told("working_price")]


async def test_meo_sends_p1_on_resting_on_a_modify_and_on_every_reprice(market):
    alpha = await market.trader("alpha-meo")
    await market.quote(-5, 2)
    await alpha.buy("B", 200, 1)
    assert (kinds(alpha), working(alpha)) == (["NR", "O1", "P1"], [1])
    await alpha.replace("B2", "B", 200, 4)
    assert (kinds(alpha), working(alpha)) == (["MR", "MN", "P1"], [2])
    await market.quote(-5, 3)  # only its shown price moves
    await alpha.reports()
    assert (kinds(alpha), working(alpha)) == (["P1"], [2])
    assert alpha.messages[0].client_id == "B2"
    await alpha.buy("I", 100, 0, tif="ioc")
    assert kinds(alpha) == ["NR", "O1", "XN"]
    await market.quote(None, None)
    await alpha.buy("idle", 100, 0, peg="M")
    assert kinds(alpha) == ["NR", "O1"]


async def test_fix_restates_a_working_price_that_is_not_the_limit_or_moves(market):
    alpha = await market.trader("alpha-fix")
    await market.quote(-5, 2)
    await alpha.buy("plain", 100, 1)
    assert (tags(alpha, 150, 9484), working(alpha)) == ([("0", "Y")], [1])
    await alpha.buy("B", 100, 4, displayed=False)
    assert (tags(alpha, 150, 378), working(alpha)) == ([("0", None), ("D", "3")], [2, 2])
    await alpha.sell("S", 40, 2)
    await market.quote(-5, 9)
    await alpha.reports()
    assert tags(alpha, 11, 150, 378, 39, 14, 151) == [("B", "D", "3", "1", "40", "60")]
    assert working(alpha) == [4]
    await market.quote(-5, 8)
    assert await alpha.reports() == []


class TestSwitchedOff:
    @pytest.fixture
    def config(self, config):
        session_in(config, "alpha-meo")["notifications"] = ["SN", "O1", "MN", "XN", "E1"]
        return config

    async def test_only_the_p1_of_a_new_or_modified_order_remains(self, market):
        alpha, bravo = await market.trader("alpha-meo"), await market.trader("bravo-fix")
        await market.quote(-5, 2)
        await alpha.buy("B", 500, 5, sliding="M", max_floor=100)
        assert kinds(alpha) == ["NR", "O1", "P1"]
        await market.quote(-5, 3)
        await bravo.sell("S", 100, 3)
        assert await alpha.reports() == ["traded B 100@3"]
        for client_id, original_id, size, price in [("B2", "B", 500, 6), ("B3", "B2", 400, 6)]:
            await alpha.replace(client_id, original_id, size, price, max_floor=100)
            assert kinds(alpha) == ["MR", "MN", "P1"]
