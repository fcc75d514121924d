import pytest

from pearlgate.gateway.sequencer.verify import verify


class Rules:
    def __init__(self, exchange):
        self.exchange = exchange

    async def add(self, *then, **when):
        when.setdefault("session", None)
        return await self.exchange.call("POST", "/rules", {"when": when, "then": list(then)})

    async def problems(self):
        return [each for rule in await self.exchange.get("/rules") for each in rule["problems"]]

    async def wait(self, seconds):
        await self.exchange.call("POST", "/clock", {"by": seconds})


@pytest.fixture
async def rules(exchange):
    """Whatever a test's rules do, the journal must verify, with no hidden house order left."""
    yield Rules(exchange)
    gateway = exchange.server.gateway
    house = gateway.exchange.orders.of_session(gateway.directory.house)
    assert [each.id for each in house if not each.displayed] == []
    verify(gateway.journal.log)
