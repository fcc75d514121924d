"""Items filed under integer keys, any number to a key, with the highest keys quickest to find."""

from typing import Generic, TypeVar, final

from pearlgate.engine.ladder import Ladder

Item = TypeVar("Item")


@final
class Shelves(Generic[Item]):
    def __init__(self) -> None:
        self._ladder: Ladder[dict[int, Item]] = Ladder()

    def put(self, key: int, item_id: int, item: Item) -> None:
        items = self._ladder.find(key)
        if items is None:
            items = self._ladder.add(key, {})
        items[item_id] = item

    def take(self, key: int, item_id: int) -> None:
        """Remove an item, if it is there."""
        items = self._ladder.find(key)
        if items is not None and item_id in items:
            del items[item_id]
            if not items:
                self._ladder.remove(key)

    def keys(self) -> list[int]:
        """Ascending."""
        return self._ladder.keys

    def at(self, key: int) -> dict[int, Item]:
        return self._ladder.at(key)

    def collect_above(self, key: int, into: dict[int, Item]) -> None:
        for items in self._ladder.above(key):
            into.update(items)
