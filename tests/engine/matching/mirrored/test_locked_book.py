"""Post only and min qty orders can leave the book locked. All this is our reading."""

import pytest

from support.mirror import Mirror

HIDDEN = {"displayed": False}


@pytest.fixture(params=["buy", "sell"])
def mirror(request):
    return Mirror(request.param, "IBM")


async def test_a_min_qty_order_that_comes_to_fit_trades_in_time_priority(alpha, bravo):
    await alpha.buy("old", 100, 0, **HIDDEN)
    await bravo.sell("S", 200, 0, min_qty=200, **HIDDEN)
    await alpha.buy("new", 100, 0, **HIDDEN)
    await bravo.replace("S2", "S", 100, 0, min_qty=200)
    assert await alpha.filled() == ["old"]


async def test_an_order_is_held_back_only_while_its_holder_is_there(alpha, bravo):
    """The post only order at that price is older, and never held it."""
    await bravo.sell("post", 40, 0, post_only=True, **HIDDEN)
    await bravo.sell("shown", 50, 0)
    assert await alpha.buy("B", 200, 2, min_qty=200, **HIDDEN) == ["accepted B", "works B at 0"]
    await bravo.cancel("shown")
    assert await alpha.reports() == ["works B at 2"]
