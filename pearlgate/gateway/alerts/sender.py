"""Taking journaled alerts from the exchange to a thread that sends them.

The venue notifies members of warnings and breaches (Risk guide 3; Risk guide 4; Risk guide 6).

The journal owes an alert from the record of its cause until each destination has had it, or has
given it up. So whatever is waiting at a crash, a stop or a takeover is sent after it.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from threading import Thread

from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.alerts.notice import Notice
from pearlgate.gateway.alerts.owed import OwedAlerts
from pearlgate.gateway.parts import Gateway

_POLL_SECONDS = 0.05
_SHUTDOWN_SECONDS = 2.0


@asynccontextmanager
async def sending_alerts(gateway: Gateway, destinations: list[Destination]) -> AsyncIterator[None]:
    owed = OwedAlerts(gateway, [each.settings for each in destinations])
    if not destinations:
        owed.take_new()  # which forgets those that were for nobody, and logs what still waits
        yield
        return
    dispatcher = _Dispatcher(gateway, destinations, owed)
    task = asyncio.create_task(dispatcher.watch())
    try:
        yield
    finally:
        task.cancel()
        await dispatcher.stop()


class _Dispatcher:
    """It hands alerts to the sending thread, and journals what that thread says became of them."""

    def __init__(self, gateway: Gateway, destinations: list[Destination], owed: OwedAlerts) -> None:
        self._gateway = gateway
        self._destinations = {each.settings.name: each for each in destinations}
        self._owed = owed
        self._outcomes: deque[tuple[Destination, Notice, str]] = deque()
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._thread = Thread(target=self._run, name="pearlgate-alerts", daemon=True)
        self._thread.start()

    async def watch(self) -> None:
        while True:
            self._collect()
            await asyncio.sleep(_POLL_SECONDS)

    async def stop(self) -> None:
        hold = self._gateway.hold
        self._collect()
        await hold.until_acknowledged()
        self._loop.call_soon_threadsafe(self._stopping.set)
        await asyncio.to_thread(self._thread.join, 2 * _SHUTDOWN_SECONDS)
        self._collect()
        await hold.until_acknowledged()
        for destination in self._destinations.values():
            destination.log_waiting()

    def _collect(self) -> None:
        """This runs between turns, when all that has happened is journaled, unless a turn failed."""
        gateway = self._gateway
        if gateway.sequencer.is_abandoned or not (self._outcomes or self._owed.has_new()):
            return
        while self._outcomes:
            destination, notice, problem = self._outcomes.popleft()
            destination.count(problem)
            self._owed.finish(notice, destination.settings.name)
        for name, notices in self._owed.take_new().items():
            destination = self._destinations[name]
            room = destination.admit(len(notices))
            for notice in notices[room:]:
                self._owed.finish(notice, name)
            gateway.hold.send(partial(self._offer, destination, notices[:room]))
        gateway.sequencer.record_tables()

    def _offer(self, destination: Destination, notices: list[Notice]) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(destination.offer, notices)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._send())

    async def _send(self) -> None:
        destinations = self._destinations.values()
        tasks = [asyncio.create_task(each.run(self._outcomes.append)) for each in destinations]
        await self._stopping.wait()
        # An exchange that can journal nothing more would send them a second time at its restart.
        grace = 0 if self._gateway.sequencer.is_abandoned else _SHUTDOWN_SECONDS
        with suppress(TimeoutError):
            async with asyncio.timeout(grace):
                for destination in destinations:
                    await destination.until_idle()
        for task in tasks:
            task.cancel()
