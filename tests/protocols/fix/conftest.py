import pytest


@pytest.fixture(params=["bravo-fix", "bravo-fix42"])
async def client(request, exchange):
    """Logged on, in each dialect."""
    return await exchange.login(request.param)


@pytest.fixture
async def seller(exchange):
    return await exchange.trader("alpha-meo")


@pytest.fixture
async def peer(exchange):
    """Logged on, with number 2 next in both directions. It answers nothing by itself."""
    return await exchange.login("alpha-fix", manual=True)


@pytest.fixture
async def contra(exchange):
    return await exchange.trader("bravo-meo")
