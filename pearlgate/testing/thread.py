"""An exchange or a trader on a thread of its own, so that a test may block."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, contextmanager
from pathlib import Path
from threading import Thread
from typing import TypeVar

from pearlgate.gateway.node.server import Server, serving
from pearlgate.settings.load import Configuration

Held = TypeVar("Held")


@contextmanager
def held_in_thread(
    context: AbstractAsyncContextManager[Held], name: str
) -> Iterator[tuple[Held, asyncio.AbstractEventLoop]]:
    """Stay inside `context` on a new loop, for as long as the block lasts."""
    started: Future[tuple[Held, asyncio.AbstractEventLoop]] = Future()
    stop: Future[None] = Future()
    ended: Future[None] = Future()

    async def hold() -> None:
        async with context as held:
            started.set_result((held, asyncio.get_running_loop()))
            await asyncio.wrap_future(stop)

    def run() -> None:
        try:
            asyncio.run(hold())
        except BaseException as error:  # raised again on the test's thread
            (ended if started.done() else started).set_exception(error)
        else:
            ended.set_result(None)

    thread = Thread(target=run, name=name, daemon=True)
    thread.start()
    try:
        yield started.result()
    finally:
        stop.set_result(None)
        thread.join()
    ended.result()


@contextmanager
def serving_in_thread(configuration: Configuration, data_dir: Path) -> Iterator[Server]:
    starting = serving(configuration, data_dir, scratch=True)
    with held_in_thread(starting, "pearlgate") as (server, _):
        yield server
    if server.gateway.sequencer.failed.is_set():
        raise RuntimeError(f"the exchange failed: {server.gateway.sequencer.failure}")
