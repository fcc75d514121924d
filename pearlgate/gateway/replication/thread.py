"""The thread that follows the stream or keeps the lease, which a long command must not cost."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from threading import Thread
from typing import Any, TypeVar

Result = TypeVar("Result")


class ReplicationThread:
    def __init__(self) -> None:
        self._loop: asyncio.AbstractEventLoop = type(asyncio.get_running_loop())()
        self._stopping = asyncio.Event()
        self._thread = Thread(target=self._run, name="pearlgate-replication", daemon=True)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self._thread.start()
        try:
            yield
        finally:
            self._loop.call_soon_threadsafe(self._stopping.set)
            await asyncio.to_thread(self._thread.join)

    async def run(self, work: Coroutine[Any, Any, Result]) -> Result:
        """If the caller is cancelled, so is the work, and it has ended before this raises."""
        tasks: list[asyncio.Task[Result]] = []

        async def start() -> Result:
            tasks.append(asyncio.create_task(work))
            return await tasks[0]

        done = asyncio.wrap_future(asyncio.run_coroutine_threadsafe(start(), self._loop))
        try:
            return await asyncio.shield(done)
        except asyncio.CancelledError:
            while not done.done():  # nats-py swallows a cancel in places
                self._loop.call_soon_threadsafe(lambda: [each.cancel() for each in tasks])
                await asyncio.wait([done], timeout=0.1)
            raise

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._stopping.wait())
