"""The latest FIX market data, for which the journal has only empty messages."""

from collections import deque

MOST_BYTES = 8 << 20
_OVERHEAD = 256  # bytes that it takes to keep a message


class RecentMarketData:
    """It keeps messages by their record and session, and forgets the oldest of those first."""

    def __init__(self) -> None:
        self._messages: dict[tuple[int, str | None], list[bytes]] = {}
        self._keys: deque[tuple[int, str]] = deque()
        self._bytes = 0

    def add(self, position: int, by_session: dict[str, list[bytes]]) -> None:
        """All that went with the record at `position`."""
        for session, messages in by_session.items():
            if _size(messages) <= MOST_BYTES:
                self._messages[position, session] = messages
                self._keys.append((position, session))
                self._bytes += _size(messages)
        while self._bytes > MOST_BYTES:
            self._bytes -= _size(self._messages.pop(self._keys.popleft(), []))

    def find(self, position: int, session: str | None, index: int) -> bytes:
        """The session's message with that index among its empty ones. Empty if it is forgotten."""
        messages = self._messages.get((position, session), [])
        return messages[index] if index < len(messages) else b""


def _size(messages: list[bytes]) -> int:
    return sum(map(len, messages)) + _OVERHEAD * len(messages)
