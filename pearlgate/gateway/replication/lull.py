"""Letting the turns of a burst go to NATS in one append, which costs as much as fifty requests."""

import asyncio
from collections.abc import Callable
from time import monotonic

# It takes two passes of the loop to read a socket and then run its turn.
_QUIET_PASSES = 2
_LONGEST_WAIT_SECONDS = 0.003


class Lull:
    """It calls back once trading has no turn to follow the last. It is for trading's thread."""

    def __init__(self, callback: Callable[[], object], on_busy: Callable[[], object]) -> None:
        """`on_busy` is called at intervals while none comes."""
        self._callback = callback
        self._on_busy = on_busy
        self._call_soon = asyncio.get_running_loop().call_soon
        self._passes_left = 0
        self._waits_from = 0.0

    def after_turn(self) -> None:
        if not self._passes_left:
            self._waits_from = monotonic()
            self._call_soon(self._after_pass)
        elif monotonic() > self._waits_from + _LONGEST_WAIT_SECONDS:
            self._waits_from = monotonic()
            self._on_busy()
        self._passes_left = _QUIET_PASSES

    def _after_pass(self) -> None:
        self._passes_left -= 1
        if self._passes_left:
            self._call_soon(self._after_pass)
        else:
            self._callback()
