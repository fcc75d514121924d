"""The clocks that stamp events and drive heartbeats.

Market time follows the system clock, but it never runs back and never stands still, since timers,
rate windows and routes all wait on it. So it runs on by the steady clock whenever the two disagree:

- If the system clock is set back, market time runs 1% slow until that clock has caught up.
- If it is set ahead, market time waits to see whether the new time holds. Following it ends days
  and cancels their orders, which cannot be undone.
"""

import sys
import time
from math import inf
from typing import Final, final

import structlog

from pearlgate.protocols.link import SECOND, Now

TRUST_SECONDS: Final = 30  # for which a system clock must stay ahead before it is followed
_STEP: Final = SECOND  # A smaller difference is no step, but the system clock's own correction.
_SLOWER: Final = 100  # Market time gives up one part in so many.

log = structlog.get_logger()


def _time_asleep() -> int:
    """Return how long the machine has been suspended, which the steady clock leaves out."""
    both = time.CLOCK_BOOTTIME if sys.platform == "linux" else time.CLOCK_MONOTONIC
    return time.clock_gettime_ns(both) - time.monotonic_ns()


@final
class Clock:
    """It reads the three clocks into `now` at each turn. Only the API moves a manual one."""

    def __init__(self, manual_time: int | None) -> None:
        self.now = Now()
        self.manual_time = manual_time
        self.moving = False  # a manual move is under way, in steps
        self._time = time.time_ns()  # market time at the last reading
        self._read_at = time.monotonic_ns()
        self._ahead = 0  # the system clock was then, of market time
        self._stepped_at = 0
        self._asleep = _time_asleep()
        self.read()

    def resume(self, market_time: int) -> None:
        """Go on from the time of the journal's last record, which is the latest that anyone saw."""
        self.now.market = market_time
        self._time = max(self._time, market_time)

    def read(self) -> int:
        """Returns the market time to move on to. The sequencer gets there a step at a time."""
        now = self.now
        now.real = time.time_ns()
        now.steady = time.monotonic_ns()
        if self.manual_time is not None:
            return max(now.market, self.manual_time)
        elapsed, self._read_at = max(now.steady - self._read_at, 0), now.steady
        self._time += elapsed
        if abs(now.real - self._time - self._ahead) > _STEP:
            self._on_step()
        ahead = now.real - self._time
        if ahead <= _STEP:
            self._time += max(ahead, -(elapsed // _SLOWER))
        elif now.steady - self._stepped_at >= TRUST_SECONDS * SECOND:
            log.warning("clock_followed", detail=f"market time moves on by {ahead / SECOND:.0f} s")
            self._time = now.real
        self._ahead = now.real - self._time
        return self._time

    def last_reading(self) -> int:
        """Return what `read` last gave. While timers run, `now.market` is still on its way there."""
        return self._time if self.manual_time is None else max(self.now.market, self.manual_time)

    def seconds_until(self, market_time: int) -> float:
        """Return the real time that is left. A manual clock never gets there by itself."""
        if self.manual_time is not None:
            return 0.0 if market_time <= self.last_reading() else inf
        return max(market_time - self._time - (time.monotonic_ns() - self._read_at), 0) / SECOND

    def _on_step(self) -> None:
        asleep = _time_asleep()  # That time has really passed, so it is followed at once.
        self._time += max(min(asleep - self._asleep, self.now.real - self._time), 0)
        self._asleep = asleep
        ahead = self.now.real - self._time
        if abs(ahead - self._ahead) <= _STEP:
            return
        self._stepped_at = self.now.steady
        if ahead > _STEP:
            detail = f"it is ahead of market time, which follows if that lasts {TRUST_SECONDS} s"
        elif ahead < -_STEP:
            detail = "it is behind market time, which runs on"
        else:
            detail = "it agrees with market time again"
        seconds = round((ahead - self._ahead) / SECOND, 3)
        log.warning("system_clock_stepped", seconds=seconds, detail=detail)
