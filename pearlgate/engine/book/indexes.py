"""These collections of orders are linked through the orders themselves.

A dictionary would take some 70 bytes for each order, and a boxed key for each look.
"""

from typing import Final, final

from mypy_extensions import i64

from pearlgate.engine.model.order import Order

_LOW_BITS: Final = 0xFFFF_FFFF_FFFF  # an id that a client asks for may not fit an i64


@final
class OrdersById:
    """This hash table finds an order by its id. Ids are consecutive, so their low bits spread well.

    It grows by linear hashing, a bucket at a time, so no order waits for the rest to be moved.
    """

    def __init__(self) -> None:
        self.count = 0
        self._buckets: list[Order | None] = [None] * 64
        self._mask: i64 = 63

    def __len__(self) -> int:
        return self.count

    def get(self, order_id: int) -> Order | None:
        order = self._buckets[self._bucket_of(order_id & _LOW_BITS)]
        while order is not None and order.id != order_id:
            order = order.next_by_id
        return order

    def values(self) -> list[Order]:
        """Return the orders, sorted by id."""
        orders: list[Order] = []
        for order in self._buckets:
            while order is not None:
                orders.append(order)
                order = order.next_by_id
        return oldest_first(orders)

    def add(self, order: Order) -> None:
        self.count += 1
        if self.count > len(self._buckets):
            self._split()
        self._link(order)

    def remove(self, order: Order) -> None:
        self.count -= 1
        bucket = self._bucket_of(order.id)
        before = self._buckets[bucket]
        if before is order:
            self._buckets[bucket] = order.next_by_id
        else:
            while before is not None and before.next_by_id is not order:
                before = before.next_by_id
            assert before is not None
            before.next_by_id = order.next_by_id
        order.next_by_id = None

    def _bucket_of(self, order_id: i64) -> i64:
        bucket = order_id & self._mask
        if bucket >= len(self._buckets):  # that bucket has yet to be split off
            bucket &= self._mask >> 1
        return bucket

    def _split(self) -> None:
        new: i64 = len(self._buckets)
        if new > self._mask:
            self._mask = 2 * self._mask + 1
        self._buckets.append(None)
        old = new & self._mask >> 1
        order, self._buckets[old] = self._buckets[old], None
        while order is not None:
            following = order.next_by_id
            self._link(order)
            order = following

    def _link(self, order: Order) -> None:
        bucket = self._bucket_of(order.id)
        order.next_by_id = self._buckets[bucket]
        self._buckets[bucket] = order


@final
class OrderList:
    """This list keeps orders as they were added. An order can be in only one such list."""

    def __init__(self) -> None:
        self._oldest: Order | None = None
        self._newest: Order | None = None

    def add(self, order: Order) -> None:
        self._join(self._newest, order)
        self._newest = order

    def remove(self, order: Order) -> None:
        self._join(order.older, order.newer)
        order.older = order.newer = None

    def collect(self, into: list[Order]) -> None:
        order = self._oldest
        while order is not None:
            into.append(order)
            order = order.newer

    def _join(self, older: Order | None, newer: Order | None) -> None:
        if older is None:
            self._oldest = newer
        else:
            older.newer = newer
        if newer is None:
            self._newest = older
        else:
            newer.older = older


def oldest_first(orders: list[Order]) -> list[Order]:
    return sorted(orders, key=_id)


def _id(order: Order) -> int:
    return order.id
