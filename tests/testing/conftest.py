import pytest

from pearlgate.testing import exchange, exchange_config  # noqa: F401


@pytest.fixture
async def alpha(exchange, via):  # noqa: F811
    async with exchange.connect(f"alpha-{via}") as trader:
        yield trader
