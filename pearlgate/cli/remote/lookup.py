"""Finding the order that a user has named."""

import sys
from contextlib import suppress

from pearlgate.cli.common.api import Api, NotFound
from pearlgate.cli.remote.outcome import Order
from pearlgate.clients.api import segment
from pearlgate.errors import UserError


def open_order(api: Api, name: str) -> Order:
    orders: list[Order] = []
    if name.isascii() and name.isdecimal() and len(name) < 19 and int(name):
        with suppress(NotFound):
            orders = [api.call("GET", f"/orders/{name}")]
    if orders:
        _warn_of_namesakes(api, name, orders[0]["id"])
    for status in ("&status=open", ""):
        orders = orders or api.call("GET", f"/orders?client_id={segment(name)}{status}")["items"]
    if not orders:
        raise UserError(f"ID: no order has the order id or client id {name!r}")
    if orders[-1]["status"] != "open":
        raise UserError(f"order {orders[-1]['id']} is already {orders[-1]['status']}")
    if len(orders) > 1:
        ids = ", ".join(str(order["id"]) for order in orders)
        raise UserError(f"ID: orders {ids} all have the client id {name!r}; give the order id")
    return orders[0]


def _warn_of_namesakes(api: Api, name: str, order_id: int) -> None:
    """Many clients number their orders from 1, as the exchange does."""
    for other in api.call("GET", f"/orders?client_id={name}&status=open")["items"]:
        if other["id"] != order_id:
            note = f"{name} is taken as an order id; the client id {name} is order {other['id']}"
            print(f"pearlgate: {note}", file=sys.stderr)
