"""Taking journaled alerts from the trading thread to the thread that sends them.

Pearl notifies members of warnings and breaches (Risk guide 3; Risk guide 4; Risk guide 6).

The journal owes an alert from the record of its cause until each destination has had it, or has
given it up. So whatever is waiting at a crash, a stop or a takeover is sent after it.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial

from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.alerts.notice import Notice
from pearlgate.gateway.alerts.owed import OwedAlerts
from pearlgate.gateway.network.hold import OutputHold
from pearlgate.gateway.sequencer.sequencer import Sequencer
from pearlgate.runtime.loop_thread import LoopThread

_POLL_SECONDS = 0.05
_SHUTDOWN_SECONDS = 2.0


class AlertSender:
    """It hands alerts to the sending thread, and journals what that thread says became of them."""

    def __init__(
        self,
        destinations: list[Destination],
        owed: OwedAlerts,
        sequencer: Sequencer,
        hold: OutputHold,
    ) -> None:
        self._destinations = {each.settings.name: each for each in destinations}
        self._owed = owed
        self._sequencer = sequencer
        self._hold = hold
        self._outcomes: deque[tuple[Destination, Notice, str]] = deque()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        if not self._destinations:
            self._owed.take_new()  # This forgets those for nobody, and logs what still waits.
            yield
            return
        self._loop = asyncio.new_event_loop()
        thread = LoopThread("pearlgate-alerts", self._loop)
        self._tasks = [  # The loop itself keeps only weak references to them.
            self._loop.create_task(each.run(self._outcomes.append))
            for each in self._destinations.values()
        ]
        try:
            async with thread.running(_SHUTDOWN_SECONDS):
                watching = asyncio.create_task(self._watch())
                try:
                    yield
                finally:
                    watching.cancel()
                    self._collect()
                    await self._hold.until_acknowledged()
                    # A delivery that cannot be journaled would be repeated at the restart.
                    if not self._sequencer.is_abandoned:
                        await thread.run(self._until_idle())
        finally:
            self._collect()
            await self._hold.until_acknowledged()
            for destination in self._destinations.values():
                destination.log_waiting()

    async def _until_idle(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_SHUTDOWN_SECONDS):
                for destination in self._destinations.values():
                    await destination.until_idle()

    async def _watch(self) -> None:
        while True:
            self._collect()
            await asyncio.sleep(_POLL_SECONDS)

    def _collect(self) -> None:
        """This runs between turns, when all that has happened is journaled, unless a turn failed."""
        if self._sequencer.is_abandoned or not (self._outcomes or self._owed.has_new()):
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
            self._hold.send(partial(self._offer, destination, notices[:room]))
        self._sequencer.record_tables()

    def _offer(self, destination: Destination, notices: list[Notice]) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(destination.offer, notices)
