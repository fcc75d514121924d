"""Scenarios in IBM, whose primary market is N, with prices in cents from $10.

A fill at another venue reads `traded B on Q 100@2`.
"""

import pytest

from support.mirror import Mirror, MirroredMarket

LETTERS = {"XNYS": "N", "ARCX": "P", "XNAS": "Q", "EDGX": "K", "BATS": "Z", "EPRL": "H"}


class RoutingMarket(MirroredMarket):
    async def trader(self, session):
        mirrored = await super().trader(session)
        plain = mirrored.trader.describe

        def describe(message):
            line = plain(message)
            if not (line or "").startswith("traded"):
                return line
            venue = LETTERS[message.get(375, "EPRL")] if mirrored.by_fix else message.venue
            start, fill = line.rsplit(" ", 1)
            return line if venue == "H" else f"{start} on {venue} {fill}"

        mirrored.trader.describe = describe
        return mirrored

    async def offer(self, venue, size, ticks):
        await self.quote(None, ticks, venue=venue, size=size)

    async def behave(self, venue, **behaviour):
        await self.exchange.call("PUT", f"/venues/{venue}", behaviour)

    async def wait(self, seconds):
        await self.exchange.call("POST", "/clock", {"by": seconds})

    async def until(self, time):
        await self.exchange.call("POST", "/clock", {"to": time})

    async def auction(self, kind, size=0, ticks=0):
        body = {"kind": kind, "price": self.mirror.price(ticks), "size": size}
        await self.exchange.call("POST", "/market/IBM/auction", body)

    async def halt(self, kind="regulatory"):
        await self.exchange.call("POST", "/market/IBM/halt", {"kind": kind})

    async def resume(self):
        await self.exchange.call("POST", "/market/IBM/resume")

    async def bands(self, behind, ahead):
        lower, upper = map(self.mirror.price, self.mirror.pair(behind, ahead))
        await self.exchange.call("PUT", "/market/IBM/bands", {"lower": lower, "upper": upper})

    async def shares(self):
        """Of the first order: executed, leaves, and how much of the leaves is away."""
        order = (await self.exchange.get("/orders"))["items"][0]
        return order["executed"], order["leaves"], order["routed"]


@pytest.fixture
def side():
    return "buy"


@pytest.fixture
def market(side, exchange):
    return RoutingMarket(Mirror(side, "IBM"), exchange)


@pytest.fixture
async def alpha(market, via):
    return await market.trader(f"alpha-{via}")


@pytest.fixture
async def bravo(market, via):
    return await market.trader("bravo-meo" if via == "fix" else "bravo-fix")
