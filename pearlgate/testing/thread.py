"""An exchange or a trader on a thread of its own, so that a test may block."""

import asyncio
from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager, contextmanager
from pathlib import Path
from typing import TypeVar

from anyio.from_thread import start_blocking_portal

from pearlgate.gateway.node.server import Server, serving
from pearlgate.settings.load import Configuration

Held = TypeVar("Held")


@contextmanager
def held_in_thread(
    context: AbstractAsyncContextManager[Held], name: str
) -> Iterator[tuple[Held, asyncio.AbstractEventLoop]]:
    """Stay inside `context` on a new loop, for as long as the block lasts."""
    with start_blocking_portal(name=name) as portal:
        wrapped = portal.wrap_async_context_manager(context)
        held = wrapped.__enter__()
        try:
            yield held, portal.call(asyncio.get_running_loop)
        finally:
            wrapped.__exit__(None, None, None)  # It ends cleanly, even if the test has failed.


@contextmanager
def serving_in_thread(configuration: Configuration, data_dir: Path) -> Iterator[Server]:
    starting = serving(configuration, data_dir, scratch=True)
    with held_in_thread(starting, "pearlgate") as (server, _):
        yield server
    if server.gateway.sequencer.failed.is_set():
        raise RuntimeError(f"the exchange failed: {server.gateway.sequencer.failure}")
