"""The matching engines: which are down, and the trading session that each is in."""

from typing import Final, final

_LAST_SESSION: Final = 255  # it is one byte, and 0 means "the current one"


@final
class Engines:
    def __init__(self) -> None:
        self.down: set[int] = set()
        self._sessions: dict[int, int] = {}  # of those that have failed today

    def trading_session(self, engine: int) -> int:
        return self._sessions.get(engine, 1)

    def fail_over(self, engine: int) -> None:
        self.down.remove(engine)
        self._sessions[engine] = self.trading_session(engine) % _LAST_SESSION + 1

    def start_day(self) -> bool:
        """Whether that changed anything."""
        sessions, self._sessions = self._sessions, {}
        return bool(sessions)

    def failed_today(self) -> list[int]:
        return sorted(self.down | set(self._sessions))

    def restore(self, trading_sessions: dict[int, int], down: set[int]) -> None:
        self._sessions, self.down = trading_sessions, down
