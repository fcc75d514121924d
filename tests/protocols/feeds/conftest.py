import pytest


@pytest.fixture
async def exchange(lines, start):
    """Its lines have been read to the end of the start of day."""
    exchange = await start()
    for line in lines.values():
        line.datagrams()
    return exchange


@pytest.fixture
def dom(lines):
    return lines["dom-1"]


@pytest.fixture
def tom(lines):
    return lines["tom-1"]
