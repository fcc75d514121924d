import pytest

from pearlgate.testing import _pearlgate_shared, exchange, exchange_config, shared_exchange  # noqa: F401


@pytest.fixture
async def alpha(exchange, via):  # noqa: F811
    async with exchange.connect(f"alpha-{via}") as trader:
        yield trader
