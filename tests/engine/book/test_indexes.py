"""The open orders' indexes hold what a dict and a list would."""

from hypothesis import given, seed
from hypothesis import strategies as st

from pearlgate.engine.book.indexes import OrderList, OrdersById
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reference import Session, Symbol

SESSION, SYMBOL = Session(0, "one", "FIRM", "meo", "ONE", ["FIRM"], []), Symbol("AAPL", 1, 1)


def order_with(order_id):
    order = Order(SESSION, SYMBOL)
    order.id = order_id
    return order


@seed(16)
@given(st.integers(1, 2**40), st.integers(1, 300), st.integers(0, 700), st.randoms())
def test_orders_are_found_and_listed_as_they_come_and_go(first, stride, count, chance):
    by_id, listed, model = OrdersById(), OrderList(), {}
    for order_id in range(first, first + stride * count, stride):
        model[order_id] = order_with(order_id)
        by_id.add(model[order_id])
        listed.add(model[order_id])
    for order_id in chance.sample(sorted(model), min(count, 40)):
        by_id.remove(model[order_id])
        listed.remove(model.pop(order_id))
        assert by_id.get(order_id) is None
    collected = []
    listed.collect(collected)
    assert collected == by_id.values() == list(model.values())
    assert len(by_id) == len(model)
    assert all(by_id.get(order_id) is order for order_id, order in model.items())
    assert by_id.get(2**64 + first) is None
