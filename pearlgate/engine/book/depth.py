"""What one side of the book shows, by price."""

from typing import final

from pearlgate.engine.model.order import Order
from pearlgate.engine.structures.sorted_map import SortedMap


@final
class _Shown:
    def __init__(self, price: int) -> None:
        self.price = price
        self.size = 0
        self.pegged = 0  # the part of `size` that pegs show


@final
class Depth:
    def __init__(self) -> None:
        self._sorted: SortedMap[_Shown] = SortedMap()

    def change(self, order: Order, by: int) -> None:
        rank = order.rank(order.displayed_price)
        shown = self._sorted.find(rank) or self._sorted.add(rank, _Shown(order.displayed_price))
        shown.size += by
        if order.is_primary_peg():
            shown.pegged += by
        if shown.size == 0:
            self._sorted.remove(rank)

    def best(self) -> int:
        """The best price shown in any size, or 0."""
        shown = self._sorted.top
        return 0 if shown is None else shown.price

    def shows(self, rank: int) -> bool:
        return self._sorted.find(rank) is not None

    def size_above(self, rank: int) -> int:
        return sum([shown.size for shown in self._sorted.above(rank)])

    def levels(self, most: int) -> list[tuple[int, int]]:
        """Price and size, best first."""
        return [(shown.price, shown.size) for shown in reversed(self._sorted.ordered[-most:])]

    def round_lot_price(self, lot: int, with_pegs: bool) -> int:
        """The best price at which a round lot shows, odd lots adding up across prices; or 0."""
        total = 0
        for shown in reversed(self._sorted.ordered):
            total += shown.size if with_pegs else shown.size - shown.pegged
            if total >= lot:
                return shown.price
        return 0
