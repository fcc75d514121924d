"""Taking journaled alerts from the trading thread to the thread that sends them.

Pearl notifies members of warnings and breaches (Risk guide 3; Risk guide 4; Risk guide 6).

The journal owes an alert from the record of its cause until each destination has had it, or has
given it up. So whatever is waiting at a crash, a stop or a takeover is sent after it.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import partial

from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.alerts.notice import Notice
from pearlgate.gateway.alerts.owed import OwedAlerts
from pearlgate.gateway.network.hold import OutputHold
from pearlgate.gateway.sequencer.sequencer import Sequencer
from pearlgate.runtime.loop_thread import LoopThread

_POLL_SECONDS = 0.05
_SHUTDOWN_SECONDS = 2.0


@dataclass
class AlertSender:
    """It hands alerts to the sending thread, and journals what that thread says became of them."""

    destinations: list[Destination]
    owed: OwedAlerts
    sequencer: Sequencer
    hold: OutputHold
    _outcomes: deque[tuple[Destination, Notice, str]] = field(default_factory=deque)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        if not self.destinations:
            self.owed.take_new()  # This forgets those for nobody, and logs what still waits.
            yield
            return
        self._loop = asyncio.new_event_loop()
        thread = LoopThread("pearlgate-alerts", self._loop)
        self._tasks = [  # The loop itself keeps only weak references to them.
            self._loop.create_task(each.run(self._outcomes.append)) for each in self.destinations
        ]
        try:
            async with thread.running(_SHUTDOWN_SECONDS):
                watching = asyncio.create_task(self._watch())
                try:
                    yield
                finally:
                    watching.cancel()
                    self._collect()
                    await self.hold.until_acknowledged()
                    # A delivery that cannot be journaled would be repeated at the restart.
                    if not self.sequencer.is_abandoned:
                        await thread.run(self._until_idle())
        finally:
            self._collect()
            await self.hold.until_acknowledged()
            for destination in self.destinations:
                destination.log_waiting()

    async def _until_idle(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_SHUTDOWN_SECONDS):
                for destination in self.destinations:
                    await destination.queue.join()

    async def _watch(self) -> None:
        while True:
            self._collect()
            await asyncio.sleep(_POLL_SECONDS)

    def _collect(self) -> None:
        """This runs between turns, when all that has happened is journaled, unless a turn failed."""
        if self.sequencer.is_abandoned or not (self._outcomes or self.owed.new):
            return
        while self._outcomes:
            destination, notice, problem = self._outcomes.popleft()
            destination.count(problem)
            self.owed.finish(notice, destination.settings.name)
        by_name = {each.settings.name: each for each in self.destinations}
        for name, notices in self.owed.take_new().items():
            destination = by_name[name]
            room = destination.admit(len(notices))
            for notice in notices[room:]:
                self.owed.finish(notice, name)
            self.hold.send(partial(self._offer, destination, notices[:room]))
        self.sequencer.record_tables()

    def _offer(self, destination: Destination, notices: list[Notice]) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(destination.offer, notices)
