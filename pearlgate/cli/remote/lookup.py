"""Finding the order that a user has named."""

from collections.abc import Callable
from contextlib import suppress

from pearlgate.cli.common.api import Api, NotFound
from pearlgate.cli.remote.outcome import Order
from pearlgate.clients.api import segment
from pearlgate.errors import UserError


def open_order(
    api: Api, name: str, by: str | None, is_own: Callable[[Order], bool] | None = None
) -> Order:
    """`by` is "order" or "client". Without it, an order id that is the caller's own comes first."""
    orders: list[Order] = []
    if by != "client" and name.isascii() and name.isdecimal() and len(name) < 19 and int(name):
        with suppress(NotFound):
            orders = [api.call("GET", f"/orders/{name}")]
    if by == "order" and not orders:
        raise UserError(f"ID: no order has the order id {name!r}")
    if orders and by is None:
        others = api.call("GET", f"/orders?client_id={name}&status=open")["items"]
        other = next((each for each in others if each["id"] != orders[0]["id"]), None)
        # Many clients number their orders from 1, as the exchange does.
        if other is not None and not (is_own and is_own(orders[0])):
            raise UserError(
                f"ID: {name} is an order id of {orders[0]['session']}, and the client id of order "
                f"{other['id']} of {other['session']}; add --by order or --by client"
            )
    for status in ("&status=open", ""):
        orders = orders or api.call("GET", f"/orders?client_id={segment(name)}{status}")["items"]
    if not orders:
        kind = "client id" if by else "order id or client id"
        raise UserError(f"ID: no order has the {kind} {name!r}")
    if orders[-1]["status"] != "open":
        raise UserError(f"order {orders[-1]['id']} is already {orders[-1]['status']}")
    if len(orders) > 1:
        ids = ", ".join(str(order["id"]) for order in orders)
        raise UserError(f"ID: orders {ids} all have the client id {name!r}; give the order id")
    return orders[0]
