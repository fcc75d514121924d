"""Things kept in order of an integer key, the highest being the cheapest to reach."""

from bisect import bisect_left, insort
from typing import Generic, TypeVar, final

Rung = TypeVar("Rung")


@final
class Ladder(Generic[Rung]):
    def __init__(self) -> None:
        self.keys: list[int] = []  # ascending
        self.rungs: dict[int, Rung] = {}

    def add(self, key: int, rung: Rung) -> Rung:
        self.rungs[key] = rung
        insort(self.keys, key)
        return rung

    def remove(self, key: int) -> None:
        del self.rungs[key]
        del self.keys[bisect_left(self.keys, key)]

    def top(self) -> Rung | None:
        return self.rungs[self.keys[-1]] if self.keys else None

    def below(self, key: int) -> Rung | None:
        index = bisect_left(self.keys, key)
        return self.rungs[self.keys[index - 1]] if index else None

    def above(self, key: int) -> list[Rung]:
        """Highest first."""
        found: list[Rung] = []
        for index in range(len(self.keys) - 1, -1, -1):
            if self.keys[index] <= key:
                break
            found.append(self.rungs[self.keys[index]])
        return found
