"""The prices of the last five minutes' trades, added up as they come."""

from collections import deque
from typing import Final, final

WINDOW_SECONDS: Final = 300


@final
class _Second:
    def __init__(self, second: int) -> None:
        self.second = second
        self.total = 0
        self.count = 0


@final
class RecentSales:
    """They are kept by the second, so a busy symbol takes no more memory than a quiet one."""

    def __init__(self) -> None:
        self.total = 0
        self.count = 0
        self._seconds: deque[_Second] = deque()
        self._latest = _Second(0)
        self._given = 0  # the latest second that `rows` has given

    def add(self, now: int, total: int, count: int = 1) -> None:
        if now // 10**9 != self._latest.second:
            self.forget_before(now)
            self._latest = _Second(now // 10**9)
            self._seconds.append(self._latest)
        self._latest.total += total
        self._latest.count += count
        self.total += total
        self.count += count

    def forget_before(self, now: int) -> None:
        while self._seconds and self._seconds[0].second <= now // 10**9 - WINDOW_SECONDS:
            gone = self._seconds.popleft()
            self.total -= gone.total
            self.count -= gone.count

    def rows(self) -> list[list[object]]:
        """Second, total and count. One turn can span several seconds, as when the clock jumps."""
        rows: list[list[object]] = []
        for each in reversed(self._seconds):
            if each.second < self._given:
                break
            rows.append([each.second, str(each.total), each.count])
        self._given = self._latest.second
        return rows[::-1]
