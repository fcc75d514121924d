"""Things that fall due at a time of the market clock."""

from typing import Final, Generic, TypeVar, final

from pearlgate.engine.structures.sorted_multimap import SortedMultimap

NEVER: Final = (1 << 62) - 1  # in 2116, and the largest integer that mypyc keeps unboxed

Item = TypeVar("Item")


@final
class Timers(Generic[Item]):
    def __init__(self) -> None:
        self._sorted: SortedMultimap[Item] = SortedMultimap()

    def set(self, due: int, item_id: int, item: Item) -> None:
        self._sorted.put(-due, item_id, item)

    def clear(self, due: int, item_id: int) -> None:
        self._sorted.take(-due, item_id)

    def next_due(self) -> int:
        return -self._sorted.highest_key(-NEVER)

    def pop_due(self, now: int) -> list[Item]:
        """The earliest items, if their time has come. By id, so a restart changes no order."""
        due = self.next_due()
        if due > now:
            return []
        items = self._sorted.at(-due).copy()
        for item_id in items:
            self.clear(due, item_id)
        return [items[item_id] for item_id in sorted(items)]
