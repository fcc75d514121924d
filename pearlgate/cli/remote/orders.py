"""`pearlgate orders`."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from pearlgate.cli.common.location import Api
from pearlgate.cli.common.tables import say
from pearlgate.cli.remote.outcome import say_why
from pearlgate.clients.api import items_of
from pearlgate.errors import plain

Item = dict[str, Any]

_NUMBERS = {"id", "size", "price", "traded", "ahead"}


def list_orders(
    filters: dict[str, list[str]],
    day: str | None,
    simulator: bool,
    rejects: bool,
    limit: int,
    api: Api,
) -> None:
    query = {key: value for key, value in filters.items() if value}
    asked = query.pop("status", [])
    status = [each for each in asked if each != "rejected"]
    with_orders = bool(status or not asked)
    if with_orders:
        # Whoever names the simulator's session or MPID wants its orders.
        hidden = {} if simulator or {"session", "mpid"} & set(query) else {"simulator": ["false"]}
        wanted = query | hidden | ({"status": status} if status else {})
        orders, total = _latest(api, "/orders", wanted, day, limit)
        columns = ["id", "session", "side", "size", "symbol", "price", "tif", "traded", "status"]
        _print([*columns, "ahead"], [_order_row(order) for order in orders], _explain_order)
        _print_count("orders", len(orders), total, bool(query or status), day)
    if rejects or "rejected" in asked:
        if with_orders:
            say("")
        items, total = _latest(api, "/rejects", query, day, limit)
        columns = ["client_id", "session", "request", "side", "size", "symbol", "price"]
        _print(columns, items, lambda item: say(f"    Rejected: {plain(item['detail'])}"))
        _print_count("rejects", len(items), total, bool(query), day)


def _latest(
    api: Api, path: str, query: dict[str, list[str]], day: str | None, limit: int
) -> tuple[list[Item], int]:
    """Return the last items, and how many there are in all."""
    numbered = deque(enumerate(items_of(api.call, path, 0, day=day, **query), 1), maxlen=limit)
    return [item for _, item in numbered], numbered[-1][0] if numbered else 0


def _order_row(order: Item) -> Item:
    status = "queued" if order["queued"] and order["status"] == "open" else order["status"]
    price = order["price"] or ("market" if order["type"] == "market" else "peg")
    counts = {"traded": order["executed"], "ahead": order.get("shares_ahead")}
    return order | counts | {"price": price, "status": status}


def _explain_order(order: Item) -> None:
    if order.get("why"):
        say_why(order, "    ")
    elif order["cancel_reason"]:
        say(f"    Cancelled: {plain(order['cancel_reason'])}")
    elif order["status"] == "filled" and order["executed"] < order["size"]:
        say("    Why: a trade was busted or cut, which does not reopen an order.")


def _print(columns: Sequence[str], items: list[Item], explain: Callable[[Item], None]) -> None:
    """Each row is followed by its explanation, which a table's cell would squeeze."""
    if not items:
        return
    heading = {name: name.replace("_", " ") for name in columns}
    rows = [heading, *({name: plain(item.get(name)) for name in columns} for item in items)]
    widths = {name: max(len(row[name]) for row in rows) for name in columns}
    for row, item in zip(rows, [None, *items], strict=True):
        cells = (f"{row[n]:{'>' if n in _NUMBERS else '<'}{widths[n]}}" for n in columns)
        print("  ".join(cells).rstrip())
        if item:
            explain(item)


def _print_count(noun: str, shown: int, total: int, filtered: bool, day: str | None) -> None:
    if not total:
        when = "today" if day is None else "on that day"
        say(f"No {noun} match." if filtered else f"No {noun} {when}.")
    elif shown < total:
        say(f"These are the last {shown} of {total} {noun}; --limit shows more.")
