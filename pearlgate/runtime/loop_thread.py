"""An event loop on a thread of its own, for work that must not wait for trading or delay it."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from threading import Thread
from typing import Any, TypeVar

Result = TypeVar("Result")


class LoopThread:
    """It runs `loop` for as long as `running` lasts, and then cancels what is left on it."""

    def __init__(self, name: str, loop: asyncio.AbstractEventLoop) -> None:
        self.loop = loop
        self._stopping = asyncio.Event()
        self._thread = Thread(target=self._run, name=name, daemon=True)

    @asynccontextmanager
    async def running(self, patience: float | None = None) -> AsyncIterator[None]:
        """At the end it waits `patience` seconds for the thread, or else without limit."""
        self._thread.start()
        try:
            yield
        finally:
            self.loop.call_soon_threadsafe(self._stopping.set)
            await asyncio.to_thread(self._thread.join, patience)

    async def run(self, work: Coroutine[Any, Any, Result]) -> Result:
        """If the caller is cancelled, so is the work, and it has ended before this raises."""
        tasks: list[asyncio.Task[Result]] = []

        async def start() -> Result:
            tasks.append(asyncio.create_task(work))
            return await tasks[0]

        done = asyncio.wrap_future(asyncio.run_coroutine_threadsafe(start(), self.loop))
        try:
            return await asyncio.shield(done)
        except asyncio.CancelledError:
            while not done.done():  # nats-py swallows a cancel in places, so it is repeated.
                self.loop.call_soon_threadsafe(lambda: [each.cancel() for each in tasks])
                await asyncio.wait([done], timeout=0.1)
            raise

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self.loop) as runner:
            runner.run(self._stopping.wait())
