"""Things kept in order of an integer key, the highest being the cheapest to reach."""

from bisect import bisect_left
from typing import Generic, TypeVar, final

from pearlgate.engine.model.prices import UNBOUNDED

Rung = TypeVar("Rung")


@final
class Ladder(Generic[Rung]):
    def __init__(self) -> None:
        self.keys: list[int] = []  # ascending
        self.ordered: list[Rung] = []  # as the keys are
        self.rungs: dict[int, Rung] = {}
        self.top: Rung | None = None
        self.top_key = -UNBOUNDED

    def add(self, key: int, rung: Rung) -> Rung:
        index = bisect_left(self.keys, key)
        self.keys.insert(index, key)
        self.ordered.insert(index, rung)
        self.rungs[key] = rung
        self._find_top()
        return rung

    def remove(self, key: int) -> None:
        index = bisect_left(self.keys, key)
        self.keys.pop(index)
        self.ordered.pop(index)
        del self.rungs[key]
        self._find_top()

    def below(self, key: int) -> Rung | None:
        index = bisect_left(self.keys, key)
        return self.ordered[index - 1] if index else None

    def above(self, key: int) -> list[Rung]:
        """Highest first."""
        found: list[Rung] = []
        for index in range(len(self.keys) - 1, -1, -1):
            if self.keys[index] <= key:
                break
            found.append(self.ordered[index])
        return found

    def _find_top(self) -> None:
        self.top = self.ordered[-1] if self.keys else None
        self.top_key = self.keys[-1] if self.keys else -UNBOUNDED
