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
from pearlgate.gateway.sequencer.members import Members
from pearlgate.gateway.sequencer.sequencer import Sequencer
from pearlgate.runtime.loop_thread import LoopThread
from pearlgate.settings.schema import Settings

_POLL_SECONDS = 0.05
_SHUTDOWN_SECONDS = 2.0


@asynccontextmanager
async def sending_alerts(
    destinations: list[Destination],
    settings: Settings,
    members: Members,
    sequencer: Sequencer,
    hold: OutputHold,
) -> AsyncIterator[None]:
    owed = OwedAlerts(members, settings)
    if not destinations:
        owed.take_new()  # This forgets those that were for nobody, and logs what still waits.
        yield
        return
    thread = LoopThread("pearlgate-alerts", asyncio.new_event_loop())
    dispatcher = _Dispatcher(destinations, owed, sequencer, hold, thread.loop)
    try:
        async with thread.running(_SHUTDOWN_SECONDS):
            watching = asyncio.create_task(dispatcher.watch())
            try:
                yield
            finally:
                watching.cancel()
                await dispatcher.collect_and_store()
                # A gateway that cannot journal their delivery would send them again at its restart.
                if not sequencer.is_abandoned:
                    await thread.run(_until_idle(destinations))
    finally:
        await dispatcher.collect_and_store()
        for destination in destinations:
            destination.log_waiting()


async def _until_idle(destinations: list[Destination]) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(_SHUTDOWN_SECONDS):
            for destination in destinations:
                await destination.until_idle()


class _Dispatcher:
    """It hands alerts to the sending thread, and journals what that thread says became of them."""

    def __init__(
        self,
        destinations: list[Destination],
        owed: OwedAlerts,
        sequencer: Sequencer,
        hold: OutputHold,
        sending_loop: asyncio.AbstractEventLoop,
    ) -> None:
        self._destinations = {each.settings.name: each for each in destinations}
        self._owed = owed
        self._sequencer = sequencer
        self._hold = hold
        self._loop = sending_loop
        self._outcomes: deque[tuple[Destination, Notice, str]] = deque()
        self._senders = [
            asyncio.run_coroutine_threadsafe(each.run(self._outcomes.append), sending_loop)
            for each in destinations
        ]

    async def watch(self) -> None:
        while True:
            self._collect()
            await asyncio.sleep(_POLL_SECONDS)

    async def collect_and_store(self) -> None:
        self._collect()
        await self._hold.until_acknowledged()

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
