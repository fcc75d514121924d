"""The clocks that stamp events and drive heartbeats."""

import time
from typing import final

from pearlgate.protocols.link import Now


@final
class Clock:
    def __init__(self, manual_time: int | None) -> None:
        self.now = Now()
        self.manual_time = manual_time
        self.moving = False  # a manual move is under way, in steps
        self.read()

    def read(self) -> int:
        """Returns the market time to move on to. The sequencer gets there a step at a time."""
        now = self.now
        now.real = time.time_ns()
        now.steady = time.monotonic_ns()
        # Market time never runs backwards, whatever the system clock or a new start time does.
        return max(now.market, now.real if self.manual_time is None else self.manual_time)
