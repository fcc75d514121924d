"""The book against a naive one: a list in arrival order, searched afresh for every trade."""

from collections import Counter
from dataclasses import dataclass

from hypothesis import given, settings
from hypothesis import strategies as st

from pearlgate.engine.model.events import Cancelled, Executed, Rejected
from support.bare_engine import BareEngine


@dataclass(eq=False)
class Resting:
    name: str
    sell: bool
    price: int  # 0 for a market order
    leaves: int
    executed: int = 0


class NaiveBook:
    def __init__(self):
        self.orders = []
        self.told = []

    def enter(self, order, rests):
        while order.leaves and (maker := self._best_against(order)):
            size = min(order.leaves, maker.leaves)
            for each in (maker, order):
                each.leaves -= size
                each.executed += size
                self.told.append(("traded", each.name, size, maker.price, each.leaves))
            self.orders = [each for each in self.orders if each.leaves]
        if order.leaves and rests:
            self.orders.append(order)
        elif order.leaves:
            self.told.append(("cancelled", order.name, "C"))

    def modify(self, order, name, size, price):
        leaves = max(size - order.executed, 0)
        keeps_place = price == order.price and 0 < leaves <= order.leaves
        order.name, order.price, order.leaves = name, price, leaves
        if not keeps_place:
            self.orders.remove(order)
            self.enter(order, rests=True)

    def cancel(self, order):
        self.orders.remove(order)
        self.told.append(("cancelled", order.name, "U"))

    def levels(self, sell):
        sizes = Counter()
        for order in self.orders:
            if order.sell == sell:
                sizes[order.price] += order.leaves
        return sorted(sizes.items(), reverse=not sell)

    def _best_against(self, taker):
        sign = 1 if taker.sell else -1
        makers = [
            order
            for order in self.orders
            if order.sell != taker.sell
            and (not taker.price or sign * (order.price - taker.price) >= 0)
        ]
        return max(makers, key=lambda order: sign * order.price, default=None)


# Both tick sizes, on either side of a dollar.
PRICES = [999_700, 999_800, 999_900, 1_000_000, 1_010_000, 1_020_000]
ACTIONS = ["day"] * 6 + ["ioc", "market", "modify", "resize", "resize", "cancel"]
STEP = st.tuples(
    st.sampled_from(ACTIONS),
    st.booleans(),
    st.integers(1, 300),
    st.sampled_from(PRICES),
    st.integers(0, 99),
)


@settings(max_examples=150)
@given(st.lists(STEP, min_size=30, max_size=120))
def test_the_book_equals_the_naive_book(steps):
    told = []

    def hear(event):
        assert not isinstance(event, Rejected), event.refusal.text
        if isinstance(event, Executed):
            told.append(
                ("traded", event.order.client_id, event.size, event.price, event.order.leaves)
            )
        elif isinstance(event, Cancelled):
            told.append(("cancelled", event.order.client_id, event.reason.code))

    engine, naive = BareEngine(hear), NaiveBook()
    for number, (action, sell, size, price, pick) in enumerate(steps):
        name = str(number)
        if action == "day":
            engine.new(name, sell, size, price)
            naive.enter(Resting(name, sell, price, size), rests=True)
        elif action in ("ioc", "market"):
            price = price if action == "ioc" else 0
            engine.new(name, sell, size, price, tif="I", order_type="1" if price else "2")
            naive.enter(Resting(name, sell, price, size), rests=False)
        elif naive.orders:
            order = naive.orders[pick % len(naive.orders)]
            if action == "cancel":
                engine.cancel(order.name)
                naive.cancel(order)
            else:
                price = order.price if action == "resize" else price
                engine.modify(name, order.name, order.sell, size, price)
                naive.modify(order, name, size, price)
        assert told == naive.told
        assert [engine.levels(s) for s in (False, True)] == [naive.levels(s) for s in (False, True)]
        assert len(engine.exchange.orders.by_id) == len(naive.orders)
