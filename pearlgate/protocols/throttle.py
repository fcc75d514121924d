"""Slowing the guessing of passwords and tokens, without ever refusing a right one."""

from typing import Final, final

FREE_FAILURES: Final = 50
PAUSE: Final = 1_000_000_000  # nanoseconds
_FORGIVEN_EVERY: Final = 2_000_000_000
_MOST_REMEMBERED: Final = 10_000


@final
class LoginThrottle:
    """An address that has failed too often waits for each answer.

    Right credentials wait too, or a guesser need not stay for the answer. Those that have already
    been used from that address do not, so a member never feels a stranger who shares it.
    """

    def __init__(self) -> None:
        self.failures = 0
        self._clean_at: dict[str, int] = {}  # by address, when all its failures are forgiven
        self._proven: dict[str, int] = {}

    def pause_for(self, address: str, name: str, now: int) -> int:
        """Count one attempt. `name` is whose credentials it has, and is empty if they are wrong."""
        owed = max(self._clean_at.get(address, now) - now, 0)
        throttled = owed > (FREE_FAILURES - 1) * _FORGIVEN_EVERY
        if name:
            throttled = throttled and f"{address} {name}" not in self._proven
        else:
            self.failures += 1
            most = 2 * FREE_FAILURES * _FORGIVEN_EVERY
            _remember(self._clean_at, address, now + min(owed + _FORGIVEN_EVERY, most))
        return PAUSE if throttled else 0

    def prove(self, address: str, name: str) -> None:
        """Remember a right login. Call it after the wait, or a second try would tell a guesser."""
        if name:
            _remember(self._proven, f"{address} {name}", 0)


def _remember(table: dict[str, int], key: str, value: int) -> None:
    table.pop(key, 0)
    table[key] = value
    if len(table) > _MOST_REMEMBERED:
        del table[next(iter(table))]
