"""A day to walk through, with a trader on each protocol. Times are Eastern; 2 March is a Monday."""

import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from support.config import SYMBOLS, session_in


def _dated(when):
    return when if "T" in when else f"2026-03-02T{when}"


def _milliseconds(when):
    moment = datetime.fromisoformat(_dated(when)).replace(tzinfo=ZoneInfo("America/New_York"))
    return round(moment.timestamp() * 1000)


class Day:
    ms = staticmethod(_milliseconds)

    def __init__(self, start, config, via):
        self._start = start
        self.config = config
        self.via = via
        self.other = "meo" if via == "fix" else "fix"

    async def begin(self, when="10:00:00", symbols=SYMBOLS, login=True):
        """With no time, on whichever clock the configuration has."""
        if when:
            self.config["exchange"]["start"] = _dated(when)
        self.exchange = await self._start(symbols)
        return await self.login() if login else None

    async def login(self):
        alpha = await self.exchange.trader(f"alpha-{self.via}")
        bravo = await self.exchange.trader(f"bravo-{self.other}")
        self.traders = alpha, bravo
        return alpha, bravo

    def use_clock(self, kind):
        self.config["exchange"]["clock"] = kind
        self.config["exchange"].pop("start", None)

    def alpha_has(self, **keys):
        session_in(self.config, f"alpha-{self.via}").update(keys)

    async def to(self, when):
        return await self.exchange.call("POST", "/clock", {"to": when})

    async def phase(self):
        return (await self.exchange.get("/clock"))["phase"]

    async def status(self, symbol="IBM"):
        return (await self.exchange.get(f"/books/{symbol}"))["status"]

    async def book(self):
        return await self.exchange.book("IBM")

    async def quote(self, bid="9.95", ask="10.05"):
        await self.exchange.quote("IBM", bid, ask)

    async def bands(self, lower, upper):
        await self.exchange.call("PUT", "/market/IBM/bands", {"lower": lower, "upper": upper})

    async def halt(self, kind="regulatory", symbol="IBM"):
        return await self.exchange.call("POST", f"/market/{symbol}/halt", {"kind": kind})

    async def resume(self, symbol="IBM", **body):
        return await self.exchange.call("POST", f"/market/{symbol}/resume", body)

    async def auction(self, kind="open", symbol="IBM", price="10.00"):
        body = {"kind": kind, "price": price, "size": 1000}
        return await self.exchange.call("POST", f"/market/{symbol}/auction", body)

    async def restart(self):
        """Nobody may be told anything because of it."""
        for trader in self.traders:
            await trader.reports()
        await self.exchange.stop()
        await self.exchange.start()
        for trader in self.traders:
            assert await trader.reconnect() == []

    @staticmethod
    def liquidity(trader):
        """Of the fills in the trader's latest reports."""
        codes = [each.get(9730) or each.get("liquidity") for each in trader.messages]
        return [code for code in codes if code]


@pytest.fixture
def day(start, config, via):
    return Day(start, config, via)


@pytest.fixture
def set_real_time(monkeypatch):
    """Moves this process's real clock, for the exchange and its clients alike. It keeps running.

    The time passes as it does for a machine that sleeps, so the exchange has no cause to doubt it.
    """
    real, since_boot = time.time_ns, time.clock_gettime_ns

    def move(when):
        ahead = _milliseconds(when) * 10**6 - real()
        monkeypatch.setattr(time, "time_ns", lambda: real() + ahead)
        monkeypatch.setattr(time, "clock_gettime_ns", lambda clock: since_boot(clock) + ahead)

    return move
