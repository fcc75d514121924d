"""A process with `[replication]`: a standby, then the primary, then a standby again."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal

import structlog

from pearlgate.errors import UserError
from pearlgate.gateway.network.listeners import Listeners
from pearlgate.gateway.node.server import Endpoint, destinations_of, trading
from pearlgate.gateway.node.standby import standing_by
from pearlgate.gateway.parts import Gateway, Takeover, operator_token_for
from pearlgate.gateway.replication.entries import Entry, Fingerprint
from pearlgate.gateway.replication.follower import Follower
from pearlgate.gateway.replication.leader import Leader, Replaced
from pearlgate.gateway.replication.shared import Replication
from pearlgate.gateway.replication.status import Status
from pearlgate.gateway.replication.thread import ReplicationThread
from pearlgate.gateway.web.guards.gate import Tokens
from pearlgate.gateway.web.routes.replication import Term
from pearlgate.protocols.throttle import LoginThrottle
from pearlgate.runtime.garbage import collect_everything
from pearlgate.settings.load import Configuration

Ending = Literal["stop", "switchover", "crash"]

log = structlog.get_logger()


@asynccontextmanager
async def replicating(
    configuration: Configuration, data_dir: Path, stop: asyncio.Event
) -> AsyncIterator["Node"]:
    """The block begins once the node has a role, or at `stop`. What ended the node is raised."""
    async with AsyncExitStack() as stack:
        listeners = Listeners(configuration, stack.enter_context(ExitStack()))
        shared, thread = Replication(configuration, data_dir, Status()), ReplicationThread()
        await stack.enter_async_context(thread.running())
        stack.push_async_callback(lambda: thread.run(shared.close()))
        node = Node(listeners, shared, thread)
        running = asyncio.create_task(node.run())
        try:
            await _first_of(running, node.has_role, stop)
            if not running.done():
                yield node
        finally:
            node.end_term("stop")
            await running


class Node:
    """It moves a process between the two roles, on the same ports, until it is stopped."""

    def __init__(
        self, listeners: Listeners, shared: Replication, thread: ReplicationThread
    ) -> None:
        configuration = shared.configuration
        token = operator_token_for(configuration)
        self.endpoint = Endpoint(configuration, listeners.ports, listeners.feed_ports, token)
        self.status = shared.status
        self.has_role = asyncio.Event()
        self.ended = asyncio.Event()
        self._listeners = listeners
        self._shared = shared
        self._thread = thread
        self._throttle = LoginThrottle()
        self._loop = asyncio.get_running_loop()
        self._ending: Ending | None = None
        self._asked = asyncio.Event()

    def end_term(self, how: Ending) -> None:
        """A crash, which is for the test kit, neither says goodbye nor gives up the lease."""
        if self._ending != "stop" and (how == "stop" or self.status.hold is not None):
            self._ending = how
            self._asked.set()

    async def run(self) -> None:
        try:
            while self._ending != "stop":
                yields, self._ending = self._ending is not None, None
                self._asked.clear()
                with suppress(Replaced):
                    await self._stand_by_then_trade(yields)
                if self._ending != "stop":
                    collect_everything()
        finally:
            self.ended.set()

    async def _stand_by_then_trade(self, yields: bool) -> None:
        settings, token = self.endpoint.configuration.settings, self.endpoint.token
        tokens, status = Tokens(settings, token), self.status
        log.info("standing_by")
        async with standing_by(self._listeners, settings.exchange, tokens, self._throttle, status):
            claiming = asyncio.create_task(self._thread.run(self._claim(yields)))
            await _first_of(claiming, self._asked)
            claiming.cancel()
            await asyncio.wait([claiming])
            if claiming.cancelled():
                return
            leader, fingerprint, takeovers = claiming.result()
            leading = asyncio.create_task(self._thread.run(leader.lead()))
        try:
            await self._trade(leader, leading, fingerprint, takeovers)
        finally:
            status.hold = None
            if self._ending == "crash":
                leading.cancel()
            else:
                leader.resign()
            await asyncio.wait([leading], timeout=self._shared.lease_seconds)
            leading.cancel()
            await asyncio.wait([leading])
        if not leading.cancelled() and (error := leading.exception()):
            if isinstance(error, Replaced):
                log.warning("replaced", detail="another node is the primary")
            raise error

    async def _claim(self, yields: bool) -> tuple[Leader, Fingerprint, list[Takeover]]:
        """In the replication thread. The list lets the state go once the gateway has it."""
        follower = Follower(self._shared, yields, self._settle)
        mirror, claim, fingerprint = await follower.until_claimed()
        leader = Leader(self._shared, claim, mirror.log)
        try:
            await leader.begin(mirror.log)
        except BaseException:
            mirror.close()
            raise
        token = self.endpoint.token
        takeover = Takeover(mirror.log, mirror.state, mirror.covered, leader.hold, token)
        return leader, fingerprint, [takeover]

    def _settle(self) -> None:
        if not self.has_role.is_set():
            self._loop.call_soon_threadsafe(self.has_role.set)

    async def _trade(
        self,
        leader: Leader,
        leading: "asyncio.Task[None]",
        fingerprint: Fingerprint,
        takeovers: list[Takeover],
    ) -> None:
        configuration, hold = self.endpoint.configuration, leader.hold
        has_started = asyncio.Event()

        def on_stored(entry: Entry) -> None:
            hold.release()
            if not entry.is_starting:
                has_started.set()

        leader.on_stored = lambda entry: self._loop.call_soon_threadsafe(on_stored, entry)
        takeovers[0].log.on_record = leader.offer
        lines = self._listeners.lines
        destinations = destinations_of(configuration)
        gateway = Gateway(configuration, self._shared.replica.directory, lines, takeovers.pop())
        term = Term(self.status, hold, partial(self.end_term, "switchover"))
        async with trading(gateway, self._listeners, destinations, self._throttle, term):
            leader.on_started(fingerprint)
            await _first_of(leading, self._asked, has_started)
            if has_started.is_set():
                self.status.begin_term(hold)
                log.info("primary")
                self.has_role.set()
            await _first_of(leading, self._asked, gateway.sequencer.failed)
            if leading.done() or self._ending == "crash":
                hold.close()
                gateway.sequencer.abandon()
        if gateway.sequencer.failed.is_set():
            raise UserError(f"{gateway.sequencer.failure}; a standby, or a restart, carries on")


async def _first_of(task: "asyncio.Task[Any]", *events: asyncio.Event) -> None:
    waits = [asyncio.create_task(event.wait()) for event in events]
    await asyncio.wait([task, *waits], return_when=asyncio.FIRST_COMPLETED)
    for wait in waits:
        wait.cancel()
