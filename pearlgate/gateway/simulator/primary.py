"""When a symbol's primary market holds an auction."""

from typing import Literal

from pearlgate.engine.market.status import Status
from pearlgate.engine.model.values import Halt


class Primary:
    """The primary market opens and closes a symbol, and reopens it some time after a halt."""

    def __init__(self, status: Status, halt_length: int) -> None:
        self._status = status
        self._halt_length = halt_length
        self._halts: list[str] = []
        self._count = 0
        self._halted_at = 0

    def auction_due(self, now: int) -> Literal["open", "reopen", "close"] | None:
        status, hours = self._status, self._status.hours
        # A resumption makes a new list, so a halt that follows one at once still counts as new.
        if status.halts is not self._halts or len(status.halts) != self._count:
            self._halts, self._count, self._halted_at = status.halts, len(status.halts), now
        if status.awaits_ipo or not hours.is_trading():
            return None
        if status.has_regulatory_halt():
            return "reopen" if self._halt_is_over(now) else None
        if hours.is_late():
            return None if status.closed_at_primary else "close"
        return "open" if hours.is_regular() and not status.opened else None

    def _halt_is_over(self, now: int) -> bool:
        """A market-wide halt, and one whose end has been announced, stay the operator's."""
        if Halt.MARKET_WIDE in self._status.halts or self._status.resumes_at:
            return False
        return 0 < self._halt_length <= now - self._halted_at
