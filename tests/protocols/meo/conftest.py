import pytest

from support.config import SYMBOLS
from support.meo_wire import Wires


@pytest.fixture
async def serve(start, config):
    """Starts an exchange with these `[exchange]` keys, for clients of raw bytes."""
    started = []

    async def serve(symbols=SYMBOLS, **keys):
        # A raw client sends no heartbeats, and a busy machine must not make that matter.
        config["exchange"] |= {"meo_idle_seconds": 100} | keys
        started.append(Wires(await start(symbols)))
        return started[-1]

    yield serve
    for each in started:
        await each.close()


@pytest.fixture
async def wires(serve):
    return await serve()


@pytest.fixture
async def wire(wires):
    """alpha-meo, logged in. Each of its streams has had 4 messages."""
    return await wires.login()
