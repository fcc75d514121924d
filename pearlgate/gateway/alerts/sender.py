"""Taking journaled alerts from the exchange to a thread that sends them.

The venue notifies members of warnings and breaches (Risk guide 3; Risk guide 4; Risk guide 6).
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from threading import Thread

import structlog

from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.alerts.notice import Notice
from pearlgate.gateway.history.event_text import time_text
from pearlgate.gateway.venue import Venue

_POLL_SECONDS = 0.05
_SHUTDOWN_SECONDS = 2.0

log = structlog.get_logger()


@asynccontextmanager
async def sending_alerts(venue: Venue, destinations: list[Destination]) -> AsyncIterator[None]:
    dispatcher = _Dispatcher(venue, destinations)
    task = asyncio.create_task(dispatcher.watch())
    try:
        yield
    finally:
        task.cancel()
        await dispatcher.stop()


class _Dispatcher:
    def __init__(self, venue: Venue, destinations: list[Destination]) -> None:
        self._venue = venue
        self._destinations = destinations
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._thread = Thread(target=self._run, name="pearlgate-alerts", daemon=True)
        self._thread.start()

    async def watch(self) -> None:
        while True:
            self._collect()
            await asyncio.sleep(_POLL_SECONDS)

    async def stop(self) -> None:
        self._collect()
        self._loop.call_soon_threadsafe(self._stopping.set)
        await asyncio.to_thread(self._thread.join, 2 * _SHUTDOWN_SECONDS)

    def _collect(self) -> None:
        """This runs between turns, when all that has happened is journaled, unless a turn failed."""
        venue = self._venue
        alerts, venue.members.alerts = venue.members.alerts, []
        if alerts and venue.sequencer.failed.is_set():
            log.error("alerts_dropped", count=len(alerts), detail="the exchange has failed")
        elif alerts:
            environment = venue.settings.exchange.environment
            notices = [
                Notice(a.id, time_text(a.time), environment, a.firm, a.kind, a.name, a.text)
                for a in alerts
            ]
            if venue.hold is None:
                self._offer(notices)
            else:
                venue.hold.send(partial(self._offer, notices))

    def _offer(self, notices: list[Notice]) -> None:
        for destination in self._destinations:
            self._loop.call_soon_threadsafe(destination.offer, notices)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._send())

    async def _send(self) -> None:
        tasks = [asyncio.create_task(each.run()) for each in self._destinations]
        await self._stopping.wait()
        with suppress(TimeoutError):
            async with asyncio.timeout(_SHUTDOWN_SECONDS):
                for destination in self._destinations:
                    await destination.until_idle()
        for task, destination in zip(tasks, self._destinations, strict=True):
            task.cancel()
            destination.give_up()
