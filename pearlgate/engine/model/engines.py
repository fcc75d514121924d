from typing import Final, final

_LAST_SESSION: Final = 255  # it is one byte, and 0 means "the current one"


@final
class Engines:
    """This records which matching engines are down, and the trading session that each is in."""

    def __init__(self) -> None:
        self.down: set[int] = set()
        self._sessions: dict[int, int] = {}  # of those that have failed today

    def trading_session(self, engine: int) -> int:
        return self._sessions.get(engine, 1)

    def fail_over(self, engine: int) -> None:
        self.down.remove(engine)
        self._sessions[engine] = self.trading_session(engine) % _LAST_SESSION + 1

    def start_day(self) -> bool:
        """Put every engine back in its first trading session, and return whether any was not."""
        sessions, self._sessions = self._sessions, {}
        return bool(sessions)

    def failed_today(self) -> list[int]:
        return sorted(self.down | set(self._sessions))

    def restore(self, trading_sessions: dict[int, int], down: set[int]) -> None:
        self._sessions, self.down = trading_sessions, down
