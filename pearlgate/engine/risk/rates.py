"""Counting messages in rolling windows: order rate with automatic reset, and duplicate orders."""

from collections import deque
from typing import Final, final

from pearlgate.engine.model import reasons
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.risk.limits import Values
from pearlgate.engine.timers import NEVER

_SECOND: Final = 10**9


@final
class _Moment:
    def __init__(self, time: int) -> None:
        self.time = time
        self.count = 0


@final
class Window:
    def __init__(self, span: int) -> None:
        self.span = span
        self._moments: deque[_Moment] = deque()
        self._latest = _Moment(0)
        self._count = 0
        self._oldest = NEVER

    def count(self, now: int) -> int:
        while self._oldest <= now - self.span:
            self._count -= self._moments.popleft().count
            self._oldest = self._moments[0].time if self._count else NEVER
        return self._count

    def add(self, now: int) -> None:
        if self._count == 0 or self._latest.time != now:
            self._latest = _Moment(now)
            self._moments.append(self._latest)
            self._oldest = min(self._oldest, now)
        self._latest.count += 1
        self._count += 1

    def ends_at(self) -> int:
        """When the oldest in it leaves."""
        return self._oldest + self.span


@final
class Throttle:
    """Order rate with automatic reset. What comes while it is exceeded is not counted."""

    def __init__(self, values: Values) -> None:
        self.per: str = values.get("per", "session")
        self.by_mpid = self.per != "session"
        self._by_symbol = self.per == "symbol"
        self.most: int = values["count"]
        self.seconds: int = values["seconds"]
        self.counts_cancels: bool = values.get("count_cancels", True)
        self.paused: bool = values.get("paused", False)
        self.windows: dict[str, Window] = {}

    def counts_like(self, other: "Throttle") -> bool:
        same_window = self.per == other.per and self.seconds == other.seconds
        return same_window and self.counts_cancels == other.counts_cancels

    def window_of(self, mpid: str, ticker: str) -> Window:
        key = f"{mpid} {ticker}" if self._by_symbol else mpid if self.by_mpid else ""
        window = self.windows.get(key)
        if window is None:
            window = self.windows[key] = Window(self.seconds * _SECOND)
        return window


def check_throttles(
    throttles: list[Throttle], mpid: str, ticker: str, cancel: bool, now: int
) -> Refusal | None:
    refusal: Refusal | None = None
    counting: list[Window] = []
    for throttle in throttles:
        if throttle.paused or (cancel and not throttle.counts_cancels):
            continue
        if not mpid and throttle.by_mpid:
            continue
        window = throttle.window_of(mpid, ticker)
        if window.count(now) < throttle.most:
            counting.append(window)
        elif not cancel:
            text = f"more than {throttle.most} messages in {throttle.seconds} seconds"
            refusal = Refusal(reasons.ORDER_RATE, f"{text}, counted by {throttle.per}")
    if refusal is None:
        for window in counting:
            window.add(now)
    return refusal


@final
class Duplicates:
    """One session's check. A duplicate is an order just like the one before it."""

    def __init__(self) -> None:
        self.most = 0  # none means that the check is off
        self.disables = False
        self.paused = False
        self.span = 0
        self.blocked_until: dict[str, int] = {}  # by MPID
        self.windows: dict[str, Window] = {}
        self._previous: Order | None = None
        self._price = 0  # as it was sent: a modify may have changed the order since
        self._size = 0
        self._repeats = False  # whether the latest order is a duplicate

    def configure(self, values: Values) -> None:
        span = values.get("duplicate_ms", 0) * 1_000_000
        if span != self.span:
            self.windows = {}
        self.most, self.span = values.get("duplicate_count", 0), span
        self.disables = values.get("duplicate_action") == "disable"
        self.paused = values.get("duplicate_paused", False)
        if self.most == 0:
            self.blocked_until = {}

    def is_blocked(self, mpid: str, now: int) -> bool:
        return len(self.blocked_until) > 0 and now < self.blocked_until.get(mpid, 0)

    def note(self, order: Order) -> None:
        """Every order that is sent is the next one's predecessor, even if it is rejected."""
        last = self._previous
        self._repeats = (
            last is not None
            and order.price == self._price
            and order.size == self._size
            and last.sell == order.sell
            and last.symbol is order.symbol
            and last.mpid == order.mpid
        )
        self._previous, self._price, self._size = order, order.price, order.size

    def trips(self, order: Order, now: int) -> bool:
        """For the order last noted."""
        if not self._repeats:
            return False
        window = self.windows.get(order.mpid) or Window(self.span)
        self.windows[order.mpid] = window
        count = window.count(now) + 1
        window.add(now)
        if count >= self.most:
            self.blocked_until[order.mpid] = NEVER if self.disables else window.ends_at()
        return count >= self.most

    def reset(self, mpid: str) -> None:
        self.blocked_until.pop(mpid, None)
        self.windows.pop(mpid, None)

    def refusal(self, mpid: str) -> Refusal:
        until = "it is reset" if self.blocked_until[mpid] == NEVER else "its window has passed"
        text = f"{mpid} sent {self.most} duplicate orders here, and is stopped until {until}"
        return Refusal(reasons.DUPLICATE_ORDER, text)
