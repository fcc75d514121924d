"""Letting the turns of a burst go to NATS in one append.

An append costs as much as some fifty requests, and its thread shares the interpreter with trading.
"""

import asyncio
from collections.abc import Callable

# It takes two passes of the loop to read a socket and then run its turn.
_QUIET_PASSES = 2


class Lull:
    """It calls back once trading has no turn to follow the last. It is for trading's thread."""

    def __init__(self, callback: Callable[[], object]) -> None:
        self._callback = callback
        self._passes_left = 0

    def after_turn(self) -> None:
        if not self._passes_left:
            asyncio.get_running_loop().call_soon(self._after_pass)
        self._passes_left = _QUIET_PASSES

    def _after_pass(self) -> None:
        self._passes_left -= 1
        if self._passes_left:
            asyncio.get_running_loop().call_soon(self._after_pass)
        else:
            self._callback()
