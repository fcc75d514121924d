"""Polling the sockets for a moment after each request, instead of going to sleep.

Waking a processor, with its caches cold, can take several times as long as answering an order.
"""

import asyncio
from os import sched_yield
from time import monotonic_ns
from typing import final


@final
class Poller:
    def __init__(self, microseconds: int) -> None:
        self._loop = asyncio.get_running_loop()
        self._span = microseconds * 1000
        self._until = 0
        self._polling = False

    def stay_awake(self) -> None:
        self._until = monotonic_ns() + self._span
        if self._span and not self._polling:
            self._polling = True
            self._loop.call_soon(self._poll)

    def _poll(self) -> None:
        """A loop that has a callback waiting does not block."""
        self._polling = monotonic_ns() < self._until
        if self._polling:
            sched_yield()  # the client may need this very processor
            self._loop.call_soon(self._poll)
