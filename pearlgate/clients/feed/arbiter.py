"""Putting the packets of A, B and the retransmission port into one order. It does no I/O.

A MACH header cannot tell today's session 1 from yesterday's, and a Start of Session can be lost. So
nothing here guesses at a new session. Whatever does not fit the one that is being followed raises a
doubt, and then nothing is applied until the retransmission port has settled it.
"""

from collections.abc import Callable

from pearlgate.protocols.feeds import mach

_REMEMBERED = 2**16  # messages, by which a repeat is told from another day's packet


class Arbiter:
    """The arbiter applies each of a session's messages once and in order, and notices gaps."""

    def __init__(self, apply: Callable[[bytes], None]) -> None:
        self.session = 0
        self.last = 0  # the number of the last message applied
        self.in_doubt = True
        self.is_live = False  # the latest packet was of some session, not from between days
        self._apply = apply
        self._highest = 0  # that is known to have been sent
        self._has_ended = False
        self._early: dict[int, bytes] = {}
        self._recent = [b""] * _REMEMBERED

    def has_gap(self) -> bool:
        return self._highest > self.last

    def begin(self, session: int, last: int, message: bytes) -> None:
        """Follow a session from after `message`, whose number is `last`."""
        self.session, self.last = session, last
        self._recent = [b""] * _REMEMBERED
        self._recent[last % _REMEMBERED] = message

    def is_repeat(self, sequence: int, message: bytes) -> bool:
        is_remembered = self.last - _REMEMBERED < sequence <= self.last
        return is_remembered and self._recent[sequence % _REMEMBERED] == message

    def take(self, message: bytes) -> None:
        """Apply the next message, whether it came from a line or from the retransmission port."""
        self._apply(message)
        self.last += 1
        self._recent[self.last % _REMEMBERED] = message

    def settle(self) -> None:
        """The retransmission port has given all that was sent before the datagrams still to come."""
        self.in_doubt = self._has_ended = False
        self._highest = self.last
        self._early.clear()

    def receive(self, datagram: bytes) -> None:
        """Take a datagram from either line. One that is not MACH counts as lost."""
        try:
            packets = list(mach.packets_in(datagram))
        except ValueError:
            return
        for sequence, kind, session, message in packets:
            self.is_live = session != 0
            if session == 0:  # between days (MACH 2.2.2), so the end must have been seen
                self.in_doubt |= not self._has_ended
            elif session != self.session or kind == mach.START_OF_SESSION:
                self.in_doubt = True
            elif self.in_doubt:
                pass
            elif kind == mach.DATA:
                self._data(sequence, message)
            elif kind in (mach.HEARTBEAT, mach.END_OF_SESSION):
                # Each has the last number sent, which shows a lost tail (MACH 3.1.2, 3.1.3).
                is_end = kind == mach.END_OF_SESSION
                self.in_doubt = sequence < self.last or (self._has_ended and not is_end)
                self._highest = max(self._highest, sequence)
                self._has_ended |= is_end

    def _data(self, sequence: int, message: bytes) -> None:
        if sequence <= self.last:
            self.in_doubt = not self.is_repeat(sequence, message)
        elif self._has_ended and sequence > self._highest:
            self.in_doubt = True
        elif sequence == self.last + 1:
            self.take(message)
            while self.last + 1 in self._early:
                self.take(self._early.pop(self.last + 1))
        else:
            self._highest = max(self._highest, sequence)
            if len(self._early) < _REMEMBERED:  # the rest will come with the gap fill
                self._early[sequence] = message
