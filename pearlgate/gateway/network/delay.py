"""How long a delay fault keeps each message, and the queue in which a feed's datagrams wait."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from time import monotonic

from pearlgate.protocols.feeds import mach

MOST_DELAYED = 16 << 20  # bytes of datagrams for one line


@dataclass
class Delay:
    """A delay keeps each message for `milliseconds`, and for a seeded share of `jitter` more."""

    milliseconds: float
    jitter: float | None
    seed: int | None
    way: str = field(compare=False)  # a direction or a feed's line, so that each has its own draws

    def __post_init__(self) -> None:
        self._chance = Random(f"{self.seed or 0} {self.way}")

    def draw(self) -> float:
        """Return the next message's share of the jitter, from 0 to 1."""
        return self._chance.random()

    def microseconds(self, share: float) -> int:
        return round((self.milliseconds + share * (self.jitter or 0)) * 1000)


class DelayedDatagrams:
    """It keeps one line's datagrams for their delays, in real time, and sends them in order."""

    def __init__(self, delay: Delay, send: Callable[[bytes], None]) -> None:
        self.delay = delay
        self._send = send
        self._held: deque[tuple[float, float, bytes]] = deque()  # when it was made, and its share
        self._size = 0
        self._timer: asyncio.TimerHandle | None = None

    def add(self, datagram: bytes) -> bool:
        """Return False if there is no room.

        Every message draws, though only the first counts, so that the way in which they happen to
        be bundled cannot change the delays of later ones.
        """
        packets = mach.packets_in(datagram) if self.delay.jitter else ()
        shares = [self.delay.draw() for _, kind, _, _ in packets if kind == mach.DATA]
        if self._size + len(datagram) > MOST_DELAYED:
            return False
        self._held.append((monotonic(), shares[0] if shares else 0.0, datagram))
        self._size += len(datagram)
        if len(self._held) == 1:
            self._send_due()
        return True

    def change(self, delay: Delay) -> None:
        self.delay = delay
        self._send_due()

    def take_all(self) -> list[bytes]:
        datagrams = [datagram for _, _, datagram in self._held]
        self._held.clear()
        self._size = 0
        self._send_due()  # which ends the timer
        return datagrams

    def _send_due(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        while self._held:
            made, share, datagram = self._held[0]
            wait = made + self.delay.microseconds(share) / 1e6 - monotonic()
            if wait > 0:
                self._timer = asyncio.get_running_loop().call_later(wait, self._send_due)
                return
            self._held.popleft()
            self._size -= len(datagram)
            self._send(datagram)
