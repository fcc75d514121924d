"""Keeping each call to one gateway, while a reset puts another in its place."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

from starlette.types import ASGIApp, Receive, Scope, Send

from pearlgate.gateway.operations.base import WAS_RESET, Refused
from pearlgate.gateway.web.guards.gate import Gate

_PATIENCE_SECONDS = 1.0
_POLL_SECONDS = 0.001


class Calls:
    """It makes new calls wait during a reset, and lets the reset wait for those under way."""

    def __init__(self) -> None:
        self.reading_long_body = asyncio.Lock()
        self._is_open = asyncio.Event()
        self._is_open.set()
        self._deadlines: dict[object, asyncio.Timeout] = {}  # of the calls under way, by task

    async def until_open(self) -> None:
        while not self._is_open.is_set():
            await self._is_open.wait()

    @asynccontextmanager
    async def admitted(self) -> AsyncIterator[None]:
        """The gateway that is current as the block begins is not closed until the block ends."""
        await self.until_open()
        task, deadline = asyncio.current_task(), asyncio.timeout(None)
        try:
            async with deadline:
                self._deadlines[task] = deadline
                yield
        except TimeoutError:
            if not deadline.expired():
                raise
            raise Refused("unavailable", "", WAS_RESET) from None
        finally:
            self._deadlines.pop(task, None)

    def excuse_this_one(self) -> None:
        """A call that asks for a reset must not be waited for by it."""
        self._deadlines.pop(asyncio.current_task(), None)

    @contextmanager
    def held(self) -> Iterator[None]:
        self._is_open.clear()
        try:
            yield
        finally:
            self._is_open.set()

    async def until_ended(self) -> None:
        """Let the calls under way finish, and refuse any that takes too long."""
        for deadline in self._deadlines.values():
            deadline.reschedule(asyncio.get_running_loop().time() + _PATIENCE_SECONDS)
        while self._deadlines:
            await asyncio.sleep(_POLL_SECONDS)


class CurrentGate:
    """It gives each gateway a `Gate` of its own, since a gate remembers wrong tokens."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._gate: Gate | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await scope["app"].state.calls.until_open()
        await self._gate_of(scope)(scope, receive, send)

    def _gate_of(self, scope: Scope) -> Gate:
        gateway = scope["app"].state.gateway
        if self._gate is None or self._gate.activity is not gateway.api_activity:
            self._gate = Gate(self._app, gateway.tokens, gateway.throttle, gateway.api_activity)
        return self._gate
