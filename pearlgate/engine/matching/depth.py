"""What one side of the book shows, by price."""

from bisect import bisect_left, insort
from typing import final


@final
class Depth:
    """Prices are ranks (see `Order.rank`), kept ascending: the best is the cheapest to pop."""

    def __init__(self) -> None:
        self._ranks: list[int] = []
        self._sizes: dict[int, int] = {}

    def change(self, rank: int, by: int) -> None:
        before = self._sizes.get(rank, 0)
        if before + by == 0:
            del self._sizes[rank]
            del self._ranks[bisect_left(self._ranks, rank)]
        else:
            self._sizes[rank] = before + by
            if before == 0:
                insort(self._ranks, rank)

    def levels(self, most: int) -> list[tuple[int, int]]:
        """Price and size, best first."""
        return [(abs(rank), self._sizes[rank]) for rank in reversed(self._ranks[-most:])]

    def round_lot_price(self, lot: int) -> int:
        """The best price at which a round lot shows, odd lots adding up across prices; or 0."""
        total = 0
        for index in range(len(self._ranks) - 1, -1, -1):
            rank = self._ranks[index]
            total += self._sizes[rank]
            if total >= lot:
                return abs(rank)
        return 0
