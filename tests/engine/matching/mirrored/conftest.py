"""Every scenario runs for buys and sells, above and below $1, over FIX and MEO."""

import pytest

from support.mirror import Mirror, MirroredMarket


@pytest.fixture(params=["buy-IBM", "sell-IBM", "buy-PENNY", "sell-PENNY"])
def mirror(request):
    return Mirror(*request.param.split("-"))


@pytest.fixture
def market(mirror, exchange):
    return MirroredMarket(mirror, exchange)


@pytest.fixture
def other(via):
    return "meo" if via == "fix" else "fix"


@pytest.fixture
async def alpha(market, via):
    return await market.trader(f"alpha-{via}")


@pytest.fixture
async def bravo(market, other):
    return await market.trader(f"bravo-{other}")
