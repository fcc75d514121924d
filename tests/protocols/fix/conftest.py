import pytest


@pytest.fixture
async def peer(exchange):
    """Logged on, with number 2 next in both directions. It answers nothing by itself."""
    return await exchange.login("alpha-fix", manual=True)


@pytest.fixture
async def contra(exchange):
    return await exchange.trader("bravo-meo")
