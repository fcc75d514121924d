"""Polling the sockets for a moment after each request, instead of going to sleep.

Waking a processor, with its caches cold, can take several times as long as answering an order.
"""

import asyncio
import os
import sys
from time import monotonic_ns
from typing import final


@final
class Poller:
    """It keeps the event loop awake, unless that would take the only processor from a client."""

    def __init__(self, microseconds: int) -> None:
        self._loop = asyncio.get_running_loop()
        self._span = microseconds * 1000 if _processors() > 1 else 0
        self._until = 0
        self._polling = False

    def keep_polling(self) -> None:
        self._until = monotonic_ns() + self._span
        if self._span and not self._polling:
            self._polling = True
            self._loop.call_soon(self._poll)

    def _poll(self) -> None:
        """A loop that has a callback waiting does not block."""
        self._polling = monotonic_ns() < self._until
        if self._polling:
            self._loop.call_soon(self._poll)


def _processors() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
