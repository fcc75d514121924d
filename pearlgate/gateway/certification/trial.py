"""One step under way: what it may ask and provoke, and the messages that it judges by."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack
from time import monotonic
from typing import Any, Protocol

from pearlgate.engine.model.commands import Command
from pearlgate.engine.model.reference import Session
from pearlgate.gateway.certification.results import Action, Certification, Prompt
from pearlgate.gateway.certification.wire import Message
from pearlgate.gateway.operations.leftovers import Leftover, owe_cancel
from pearlgate.gateway.parts import Gateway
from pearlgate.history.inspector.index import Wanted

SETTLE_SECONDS = 0.3  # for a client to read what it was sent, and for its requests to arrive
_REFLEX_SECONDS = 10.0  # for what a client must do without being asked
_POLL_SECONDS = 0.02
_PAGE = 1000
_CONTEXT = 2
_MOST_KEPT = 100_000

Test = Callable[[Message], object]


class Failed(Exception):
    pass


class NotExercised(Exception):
    pass


class Absent(NotExercised):
    """The client is not there, so no later step could be exercised either."""


class Desk(Protocol):
    """The operator's calls. One that the exchange refuses raises `NotExercised`."""

    gateway: Gateway

    def run(self, command: Command | None) -> None: ...
    async def fault(self, kind: str, **terms: Any) -> None: ...
    async def clear_faults(self, session: str) -> None: ...
    async def fail_engine(self, engine: int, before_restoring: Callable[[], None]) -> None: ...
    async def enter(self, **terms: Any) -> int: ...
    async def fill(self, order_id: int) -> None: ...
    async def bust(self, order_id: int) -> None: ...
    async def cancel(self, order_id: int) -> None: ...


class Trial:
    def __init__(self, desk: Desk, session: Session, run: Certification, timeout: float) -> None:
        self.desk = desk
        self.gateway = desk.gateway
        self.session = session
        self.is_fix = session.protocol in ("fix", "drop")
        self.timeout = timeout
        self.reflex_seconds = min(timeout, _REFLEX_SECONDS)
        self.undo = AsyncExitStack()  # closed at the end of each step, however it ends
        self.messages: list[Message] = []  # of this step
        self.earlier: list[Message] = []  # the last few before it
        self.is_provoked = False  # after that, losing the connection is the client's failure
        self._run = run
        self._prompts = 0
        self._last_id = 0
        self._cursor = 0

    async def begin(self) -> None:
        """What came before is no part of the step."""
        self.earlier = await self.search(
            Wanted(session=self.session.name), 0, _CONTEXT, latest=True
        )
        self._last_id = max([self._last_id, *(each.logged.id for each in self.earlier)])
        self.messages, self._cursor, self.is_provoked = [], 0, False

    def ask(self, action: Action, text: str) -> None:
        self._prompts += 1
        self._run.prompt = Prompt(number=self._prompts, action=action, text=text)

    def stop_asking(self) -> None:
        self._run.prompt = None

    async def provoke(self, kind: str, **terms: Any) -> None:
        """A fault on the session, for no longer than the step."""
        await self.skip()
        self.is_provoked = True
        self.undo.push_async_callback(self.desk.clear_faults, self.session.name)
        await self.desk.fault(kind, session=self.session.name, **terms)

    def cancel_afterwards(self, order_id: int) -> Leftover:
        """The house cancels it as the step ends, or else at the start after a crash."""
        leftover = owe_cancel(self.gateway, order_id)

        async def cancel() -> None:
            if leftover.is_owed():
                await self.desk.cancel(order_id)
                leftover.settle()

        self.undo.push_async_callback(cancel)
        return leftover

    async def enter(self, **terms: Any) -> int:
        """An order of the house, for no longer than the step. Returns its id."""
        self.desk.run(None)
        leftover = self.cancel_afterwards(self.gateway.exchange.bus.last_order + 1)
        try:
            return await self.desk.enter(**terms)
        except NotExercised:
            leftover.settle()  # that id will be someone else's
            raise

    def is_connected(self) -> bool:
        return self.gateway.is_connected(self.session)

    async def until_connected(self) -> None:
        if not self.is_connected():
            self.ask("log_on", f"Log on as {self.session.name}.")
            if not await self.wait(self.is_connected, self.timeout):
                raise Absent(f"no client logged on in {self.timeout:g} s")
            await self.wait(lambda: False, SETTLE_SECONDS)  # for its recovery
            self.stop_asking()

    async def latest(self, **wanted: Any) -> list[Message]:
        """The session's last such message today, if it has one."""
        return await self.search(Wanted(session=self.session.name, **wanted), 0, 1, latest=True)

    async def search(self, wanted: Wanted, after: int, limit: int, latest: bool) -> list[Message]:
        if self.gateway.recorder.pending:
            self.desk.run(None)
        return [
            Message(each) for each in await self.gateway.messages.find(wanted, after, limit, latest)
        ]

    async def next(self, test: Test, seconds: float, connected: bool = True) -> Message | None:
        """The next such message, or None in time. Unless `connected`, the client may be away."""
        deadline = monotonic() + seconds
        while True:
            was_connected, is_late = self.is_connected(), monotonic() > deadline
            await self._read()
            while self._cursor < len(self.messages):
                message = self.messages[self._cursor]
                self._cursor += 1
                if test(message):
                    return message
                if connected:
                    self._check(message)
            if connected and not was_connected:
                raise self._ended("the connection ended")
            if is_late:
                return None
            await asyncio.sleep(_POLL_SECONDS)

    async def watch(self, seconds: float = SETTLE_SECONDS) -> None:
        """The client must only stay."""
        await self.next(lambda _: False, seconds)

    async def skip(self) -> None:
        """What has come so far is no answer to what follows."""
        await self._read()
        self._cursor = len(self.messages)

    async def wait(self, is_so: Callable[[], object], seconds: float) -> bool:
        deadline = monotonic() + seconds
        while not is_so() and monotonic() < deadline:
            await asyncio.sleep(_POLL_SECONDS)
        await self._read()
        return bool(is_so())

    def _check(self, message: Message) -> None:
        if message.is_fix and message.is_in("3", "j"):
            said = f": {message.tag(58)}" if message.tag(58) else ""
            raise Failed(f"the client rejected our message {message.number(45)}{said}")
        if message.is_in("5", "X") and message.is_fix == (message.type == "5"):
            said = f": {message.tag(58)}" if message.tag(58) else ""
            raise self._ended(f"the client logged out{said}")
        if message.is_out("5", "G", "disconnect") and not message.is_resent():
            raise self._ended("the connection ended")

    def _ended(self, what: str) -> Exception:
        causes = [m.problem for m in self.messages[-3:] if m.problem and not m.request()]
        text = f"{what} ({causes[-1]})" if causes else what
        return Failed(text) if self.is_provoked else NotExercised(f"{text} before the step began")

    async def _read(self) -> None:
        while True:
            wanted = Wanted(session=self.session.name)
            found = await self.search(wanted, self._last_id, _PAGE, latest=False)
            self.messages += found
            self._last_id = found[-1].logged.id if found else self._last_id
            if len(self.messages) > _MOST_KEPT:
                raise NotExercised(f"the step has had over {_MOST_KEPT:,} messages")
            if len(found) < _PAGE:
                return
