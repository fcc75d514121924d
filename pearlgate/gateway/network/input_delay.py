"""The inbound side of the delay fault, which keeps a client's requests waiting on the market clock.

The bytes stay unread in the link's buffer, and those that are not yet due are hidden from the link
while it reads. So a waiting request has used no sequence number, nothing overtakes it, and the limit
on unread input bounds the memory. If the connection is cut, it is lost as any unread input is.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from pearlgate.gateway.network.delay import Delay
from pearlgate.protocols import notes
from pearlgate.protocols.link import Link
from pearlgate.runtime.clock import Clock
from pearlgate.runtime.timers import Timer


@dataclass(slots=True)
class _Arrival:
    """One message has come. Its places count from the first byte that the delay saw."""

    start: int
    end: int
    market_time: int
    steady_time: int
    share: float | None  # of the jitter; None for a session message, which has no delay of its own


class InputDelay:
    """It lets one logged-in connection's link read each request only once its delay is over."""

    def __init__(
        self, link: Link, clock: Clock, delays: dict[str, Delay], serve_at: Callable[[int], Timer]
    ) -> None:
        self._link = link
        self._clock = clock
        self._delays = delays  # by session
        self._serve_at = serve_at
        self._waiting: deque[_Arrival] = deque()
        self._released: deque[_Arrival] = deque()  # due, but perhaps not yet read
        self._read = 0  # bytes that the link has read
        self._scanned = 0
        self._origin = 0  # the place in the link's buffer from which those count
        self._timer: Timer | None = None

    def is_holding(self) -> bool:
        return bool(self._waiting)

    def waiting_requests(self) -> int:
        return sum(each.share is not None for each in self._waiting)

    def is_over(self) -> bool:
        """Whether the fault has been cleared, and all that it kept has been read."""
        return self._delay() is None and not self._waiting and not self._released

    def review(self) -> None:
        """The fault has changed, so what waits may be due at another time."""
        if self._waiting:
            self._set_timer(self._due(self._waiting[0]))

    def cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def run(self, read: Callable[[], bool], is_hurried: bool) -> bool:
        """Call `read` while the link sees only what is due, which is everything if `is_hurried`."""
        link, waiting = self._link, self._waiting
        self._origin = link.position - self._read
        self._scan()
        while waiting and (is_hurried or self._due(waiting[0]) <= link.now.market):
            self._released.append(waiting.popleft())
        whole = link.buffer
        if waiting:
            link.buffer = whole[: self._origin + waiting[0].start]
        link.time_delayed = self._time_delayed
        try:
            return read()
        finally:
            link.time_delayed = None
            if not link.closed:
                link.buffer, self._read = whole, link.position - self._origin
                while self._released and self._released[0].end <= self._read:
                    self._released.popleft()
                self.review()

    def _delay(self) -> Delay | None:
        session = self._link.session
        return None if session is None else self._delays.get(session.name)

    def _scan(self) -> None:
        """Stamp each whole message that has come since the last time, and show it in the inspector."""
        link, delay, origin = self._link, self._delay(), self._origin
        if delay is None:
            return
        start, now = max(self._scanned, self._read), self._clock.last_reading()
        while (end := link.message_end(link.buffer, origin + start) - origin) > start:
            message, share = link.buffer[origin + start : origin + end], None
            if link.is_application(message):
                share = delay.draw()
                link.note(notes.DELAYED, message)
            self._waiting.append(_Arrival(start, end, now, link.now.steady, share))
            start = end
        self._scanned = start

    def _due(self, arrival: _Arrival) -> int:
        delay = self._delay()
        if delay is None or arrival.share is None:
            return arrival.market_time
        return arrival.market_time + delay.microseconds(arrival.share) * 1000

    def _set_timer(self, due: int) -> None:
        if self._timer is None or not self._timer.is_pending or self._timer.due != due:
            self.cancel_timer()
            self._timer = self._serve_at(due)

    def _time_delayed(self) -> int:
        """Return the real nanoseconds for which the message that was just read has waited."""
        end = self._link.position - self._origin
        arrival = next((each for each in self._released if each.end >= end), None)
        return 0 if arrival is None else self._link.now.steady - arrival.steady_time
