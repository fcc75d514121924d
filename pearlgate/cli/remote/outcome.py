"""What has become of an order, in words, from the API's view of it."""

import time
from typing import Any

from pearlgate.cli.common.api import Api
from pearlgate.cli.common.tables import count, say
from pearlgate.errors import plain

Order = dict[str, Any]

_ROUTE_SECONDS = 2


def terms_of(order: Order) -> str:
    return f"{order['side']} {order['size']} {order['symbol']} at {order['price'] or 'market'}"


def after_routes(order: Order, api: Api) -> Order:
    """Return the order once the away venues have answered, unless they are slow."""
    deadline = time.monotonic() + _ROUTE_SECONDS
    while order["routed"] and time.monotonic() < deadline:
        time.sleep(0.02)
        order = api.call("GET", f"/orders/{order['id']}")
    return order


def say_progress(order: Order) -> None:
    traded = f": {order['executed']} traded at an average of {order['average_price']}"
    say(f"Order {order['id']} is {order['status']}{traded if order['executed'] else ''}.")
    if order["cancel_reason"]:
        say(f"Reason {plain(order['cancel_reason'])}.")


def say_remainder(order: Order) -> None:
    if order["routed"]:
        say(f"{count(order['routed'], 'share')} still at other markets.")
    if here := order["leaves"] - order["routed"]:
        place = "queued" if order["queued"] else "resting on the book"
        moved = order["working_price"] not in (None, order["price"]) and not order["queued"]
        at = f", working at {order['working_price']}" if moved else ""
        say(f"{count(here, 'share')} {place}{at}.")
    say_why(order)


def say_why(order: Order, indent: str = "") -> None:
    if why := order.get("why"):
        say(f"{indent}Why: {plain(why).rstrip('.')}.")
