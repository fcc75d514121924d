"""The simulator's pace: one symbol a step, in turn, on the market clock."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import cycle
from random import Random
from typing import Literal

import structlog

from pearlgate.engine.market.status import Status
from pearlgate.engine.model.values import Halt
from pearlgate.gateway.operations.base import Caller, Refused
from pearlgate.gateway.operations.market import RunAuction
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.simulator.maker import Maker
from pearlgate.gateway.simulator.tape import Tape
from pearlgate.gateway.simulator.walk import Walk
from pearlgate.protocols.link import SECOND
from pearlgate.settings.schema import SimulatorSettings

_POLL_SECONDS = 0.05
_AUCTION_LOTS = 1000

log = structlog.get_logger()


@asynccontextmanager
async def simulating(gateway: Gateway, settings: SimulatorSettings) -> AsyncIterator[None]:
    """Run the simulator during the block. Its first steps come first, so a client finds a market."""
    market = _LiveMarket(gateway, settings)
    await market.catch_up()
    task = asyncio.create_task(market.run())
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


class _LiveMarket:
    """The live market decides when each symbol steps, and in what order its parts then act."""

    def __init__(self, gateway: Gateway, settings: SimulatorSettings) -> None:
        random, listings = Random(settings.seed), gateway.exchange.listings.by_ticker
        markets = [listings[ticker].market for ticker in settings.symbols or listings]
        halt_length = settings.reopen_seconds * SECOND
        self._gateway = gateway
        self._caller = Caller(gateway, is_audited=False)
        self._tape = Tape(settings.venues, random, self._caller)
        self._maker = Maker(gateway, settings.session, random)
        self._walks = [Walk(market, settings.venues, random) for market in markets]
        self._primaries = [_Primary(market.status, halt_length) for market in markets]
        self._turns = cycle(self._walks)
        self._interval = settings.interval_ms * SECOND // 1000
        self._idle_interval = max(self._interval, settings.idle_interval_ms * SECOND // 1000)
        self._stepped_at = 0
        self._maker.cancel_outside([market.symbol for market in markets])

    async def run(self) -> None:
        try:
            while True:
                await asyncio.sleep(_POLL_SECONDS)
                await self.catch_up()
        except Exception:
            log.exception("simulator_failed", detail="the exchange goes on without it")

    async def catch_up(self) -> None:
        """However far the clock has jumped, each symbol takes at most one step."""
        if self._gateway.clock.moving:
            return
        now = self._gateway.clock.now.market
        interval = self._interval if self._has_company() else self._idle_interval
        due = (now - self._stepped_at) // interval
        self._stepped_at += due * interval
        try:
            for _ in range(min(due, len(self._walks))):
                await self._step(next(self._turns))
                await asyncio.sleep(0)  # clients are served in between
            await self._hold_auctions()
        except Refused as refusal:
            if refusal.kind != "unavailable":  # a failed exchange has been reported already
                raise

    def _has_company(self) -> bool:
        has_client = any(each.session is not None for each in self._gateway.sequencer.connections)
        return has_client or self._gateway.api_activity.is_recent()

    async def _step(self, walk: Walk) -> None:
        market, status = walk.market, walk.market.status
        if not status.hours.is_trading() or status.awaits_ipo or status.has_regulatory_halt():
            return
        touch = walk.step()
        self._maker.cancel_stale(market, touch)  # first, so that it never trades with itself
        if touch is None:
            await self._tape.withdraw(market)
            return
        await self._tape.quote(market, touch)
        if status.is_trading():  # an operational halt stops only this exchange
            self._maker.take(market, touch)
            self._maker.rest(market, touch)
        await self._tape.report_sale(market)

    async def _hold_auctions(self) -> None:
        now = self._gateway.clock.now.market
        for walk, primary in zip(self._walks, self._primaries, strict=True):
            auction = primary.auction_due(now)
            if auction is not None and (touch := walk.step()):
                market = walk.market
                self._maker.cancel_stale(market, touch)
                await self._tape.quote(market, touch)  # the cross here is at their midpoint
                ticker, size = market.symbol.ticker, market.symbol.lot * _AUCTION_LOTS
                await self._caller.perform_now(
                    RunAuction.model_construct(
                        symbol=ticker, kind=auction, price=touch.bid, size=size
                    )
                )


class _Primary:
    """The primary market opens and closes a symbol, and reopens it some time after a halt."""

    def __init__(self, status: Status, halt_length: int) -> None:
        self._status = status
        self._halt_length = halt_length
        self._halts: list[str] = []
        self._count = 0
        self._halted_at = 0

    def auction_due(self, now: int) -> Literal["open", "reopen", "close"] | None:
        status, hours = self._status, self._status.hours
        # A resumption makes a new list, so a halt that follows one at once still counts as new.
        if status.halts is not self._halts or len(status.halts) != self._count:
            self._halts, self._count, self._halted_at = status.halts, len(status.halts), now
        if status.awaits_ipo or not hours.is_trading():
            return None
        if status.has_regulatory_halt():
            return "reopen" if self._halt_is_over(now) else None
        if hours.is_late():
            return None if status.closed_at_primary else "close"
        return "open" if hours.is_regular() and not status.opened else None

    def _halt_is_over(self, now: int) -> bool:
        """A market-wide halt, and one whose end has been announced, stay the operator's."""
        if Halt.MARKET_WIDE in self._status.halts or self._status.resumes_at:
            return False
        return 0 < self._halt_length <= now - self._halted_at
