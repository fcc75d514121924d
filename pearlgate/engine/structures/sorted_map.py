"""Things kept in order of an integer key, the highest being the cheapest to reach."""

from typing import Generic, TypeVar, final

from mypy_extensions import i64

from pearlgate.engine.model.prices import UNBOUNDED

Value = TypeVar("Value")


@final
class SortedMap(Generic[Value]):
    def __init__(self) -> None:
        self.keys: list[int] = []  # ascending
        self.ordered: list[Value] = []  # as the keys are
        self.top: Value | None = None
        self.top_key = -UNBOUNDED

    def find(self, key: int) -> Value | None:
        if key >= self.top_key or self.top is None:
            return self.top if key == self.top_key else None
        index = self._index_of(key)
        return self.ordered[index] if self.keys[index] == key else None

    def at(self, key: int) -> Value:
        value = self.find(key)
        assert value is not None
        return value

    def add(self, key: int, value: Value) -> Value:
        index = self._index_of(key)
        self.keys.insert(index, key)
        self.ordered.insert(index, value)
        self._find_top()
        return value

    def remove(self, key: int) -> None:
        index = self._index_of(key)
        self.keys.pop(index)
        self.ordered.pop(index)
        self._find_top()

    def below(self, key: int) -> Value | None:
        index = self._index_of(key)
        return self.ordered[index - 1] if index else None

    def between(self, low: int, high: int) -> list[int]:
        """The keys above `low`, up to and including `high`."""
        return self.keys[self._index_of(low + 1) : self._index_of(high + 1)]

    def above(self, key: int) -> list[Value]:
        """Highest first."""
        found: list[Value] = []
        for index in range(len(self.keys) - 1, -1, -1):
            if self.keys[index] <= key:
                break
            found.append(self.ordered[index])
        return found

    def _index_of(self, key: int) -> int:
        """`bisect_left`, without boxing the key or calling out to compare."""
        keys = self.keys
        low: i64 = 0
        high: i64 = len(keys)
        while low < high:
            middle = (low + high) >> 1
            if keys[middle] < key:
                low = middle + 1
            else:
                high = middle
        return low

    def _find_top(self) -> None:
        self.top = self.ordered[-1] if self.keys else None
        self.top_key = self.keys[-1] if self.keys else -UNBOUNDED
