"""An exchange on a thread of its own, so that a test may block."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

from pearlgate.gateway.server import Server, serving
from pearlgate.gateway.settings.load import Configuration


@contextmanager
def serving_in_thread(configuration: Configuration, data_dir: Path) -> Iterator[Server]:
    started: Future[Server] = Future()
    stop: Future[None] = Future()
    ended: Future[None] = Future()

    async def serve() -> None:
        async with serving(configuration, data_dir) as server:
            started.set_result(server)
            await asyncio.wrap_future(stop)
        if server.venue.sequencer.failed.is_set():
            raise RuntimeError(f"the exchange failed: {server.venue.sequencer.failure}")

    def run() -> None:
        try:
            asyncio.run(serve())
        except BaseException as error:  # raised again on the test's thread
            (ended if started.done() else started).set_exception(error)
        else:
            ended.set_result(None)

    thread = Thread(target=run, name="pearlgate", daemon=True)
    thread.start()
    try:
        yield started.result()
    finally:
        stop.set_result(None)
        thread.join()
    ended.result()
