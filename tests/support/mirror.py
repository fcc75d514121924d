"""Lets a scenario be written once, as for a buy, with prices in ticks from a base price.

In the mirror image buys are sells, bids are asks and ticks count downwards. Reports are those of
`support.trader` with ticks for prices: `traded B 100@-1`, `works B at 0.5`.
"""

import re
from decimal import Decimal

from support.trader import FixTrader

SCALES = {"IBM": ("10.00", "0.01"), "PENNY": ("0.5000", "0.0001")}  # base price, tick


class Mirror:
    def __init__(self, side, symbol):
        self.symbol = symbol
        self.sub_dollar = symbol == "PENNY"
        self.sign = 1 if side == "buy" else -1
        self.base, self.tick = map(Decimal, SCALES[symbol])

    def pair(self, bid, ask):
        """Turns a written pair into the real one, and back."""
        return (bid, ask)[:: self.sign]

    def side(self, written):
        return self.pair("buy", "sell")[written == "sell"]

    def offset(self, ticks):
        return Decimal(str(ticks)) * self.tick * self.sign

    def price(self, ticks):
        return None if ticks is None else str(self.base + self.offset(ticks))

    def ticks(self, price):
        if price is None:
            return None
        ticks = (Decimal(price) - self.base) / self.tick * self.sign
        return int(ticks) if ticks == int(ticks) else float(ticks)

    def lines(self, lines):
        return [re.sub(r"\d+\.\d+$", lambda m: str(self.ticks(m[0])), line) for line in lines]


class MirroredTrader:
    # FIX tags, by the field's name in MEO.
    FIELDS = {"nbbo": 9484, "liquidity": 9730, "secondary_id": 198, "working_price": 9690}

    def __init__(self, mirror, trader):
        self.mirror = mirror
        self.trader = trader
        self.by_fix = isinstance(trader, FixTrader)
        self._sides = {}  # by client id

    @property
    def messages(self):
        return self.trader.messages

    async def buy(self, client_id, size, ticks, **terms):
        return await self._order(client_id, "buy", size, ticks, terms)

    async def sell(self, client_id, size, ticks, **terms):
        return await self._order(client_id, "sell", size, ticks, terms)

    async def replace(self, client_id, original_id, size, ticks, **terms):
        side = self._sides[client_id] = self._sides[original_id]
        order = (side, size, self.mirror.symbol, self.mirror.price(ticks))
        return self.mirror.lines(await self.trader.replace(client_id, original_id, *order, **terms))

    async def cancel(self, original_id):
        return self.mirror.lines(await self.trader.cancel("X", original_id, self.mirror.symbol))

    async def reports(self):
        return self.mirror.lines(await self.trader.reports())

    async def filled(self):
        """The client ids of the new fills, in order."""
        return [line.split()[1] for line in await self.reports() if line.startswith("traded")]

    def told(self, field):
        """The values of a field in the latest reports that have it."""
        key = self.FIELDS[field] if self.by_fix else field
        return [message[key] for message in self.messages if key in message]

    async def _order(self, client_id, written, size, ticks, terms):
        side = self._sides[client_id] = self.mirror.side(written)
        if "peg_offset" in terms:
            terms["peg_offset"] = f"{self.mirror.offset(terms['peg_offset']):f}"
        order = (side, size, self.mirror.symbol, self.mirror.price(ticks))
        return self.mirror.lines(await self.trader.order(client_id, *order, **terms))


class MirroredMarket:
    def __init__(self, mirror, exchange):
        self.mirror = mirror
        self.exchange = exchange
        self.sub_dollar = mirror.sub_dollar
        self._traders = []

    async def trader(self, session):
        self._traders.append(await self.exchange.trader(session))
        return MirroredTrader(self.mirror, self._traders[-1])

    async def quote(self, bid, ask, **options):
        prices = map(self.mirror.price, self.mirror.pair(bid, ask))
        await self.exchange.quote(self.mirror.symbol, *prices, **options)

    async def book(self):
        sides = await self.exchange.book(self.mirror.symbol)
        return self.mirror.pair(*map(self.mirror.lines, sides))

    async def nbbo(self):
        return await self._best("nbbo")

    async def abbo(self):
        return await self._best("abbo")

    async def restart(self):
        """Nobody may be told anything because of it."""
        for trader in self._traders:
            await trader.reports()
        await self.exchange.stop()
        await self.exchange.start()
        for trader in self._traders:
            assert await trader.reconnect() == []

    async def _best(self, kind):
        best = (await self.exchange.get(f"/books/{self.mirror.symbol}"))[kind]
        return self.mirror.pair(self.mirror.ticks(best["bid"]), self.mirror.ticks(best["ask"]))
