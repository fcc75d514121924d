"""`pearlgate cancel`: find the order through the API, and cancel it over its own protocol."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from pearlgate.cli.common.api import Api, NotFound
from pearlgate.cli.common.tables import Report, coded, print_reports
from pearlgate.cli.common.target import Target, find_api, find_target
from pearlgate.cli.remote.login import fix_login, meo_login, new_client_id, run_logged_in
from pearlgate.clients.api import segment
from pearlgate.engine.model.reasons import PENDING
from pearlgate.errors import UserError

Order = dict[str, Any]

_ROUTED = "the order is at another market"


def cancel_order(
    name: str, session: str | None, config: Path | None, ready_file: Path | None
) -> bool:
    """Whether the cancel was accepted."""
    api = find_api(config, ready_file)
    order = _open_order(api, name)
    if session is None:
        session = order["session"]
        owners = api.call("GET", f"/sessions?name={segment(order['session'])}")["items"]
        via = owners[0]["protocol"] if owners else None
        # A login moves a session's sequence numbers, so a client's own is never taken unasked.
        if via is None or find_target(config, ready_file, via, None, None).session.name != session:
            raise UserError(
                f"order {order['id']} came from {session}; to log in as it, add --session {session}"
            )
    target = find_target(config, ready_file, None, session, order["mpid"])
    client_id = new_client_id()
    send = _send_by_fix if target.session.protocol == "fix" else _send_by_meo
    if_unanswered = f"the cancel was sent but not answered, so order {order['id']} may be live"
    reports = run_logged_in(send(client_id, order, target), target, if_unanswered)
    terms = f"{order['side']} {order['size']} {order['symbol']} at {order['price'] or 'market'}"
    print_reports(f"cancel order {order['id']}, {terms}", client_id, target, reports)
    return reports[0].what != "rejected"


def _open_order(api: Api, name: str) -> Order:
    orders: list[Order] = []
    if name.isascii() and name.isdecimal() and len(name) < 19 and int(name):
        with suppress(NotFound):
            orders = [api.call("GET", f"/orders/{name}")]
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


async def _send_by_fix(client_id: str, order: Order, target: Target) -> list[Report]:
    async with fix_login(target) as client:
        client.cancel(client_id, None, order["symbol"], {37: order["id"]})
        messages = await client.logout()
    reports = []
    for message in messages:
        if message[35] in ("3", "j", "9"):
            reports.append(Report("rejected", message[58]))
        elif message[35] == "8" and message[37] == str(order["id"]):
            if message[150] == "4":
                reports.append(Report("cancelled", f"order {order['id']}", int(message[151])))
            elif message[150] == "6":
                reports.append(Report("pending", _ROUTED, int(message[151])))
    return reports


async def _send_by_meo(client_id: str, order: Order, target: Target) -> list[Report]:
    async with meo_login(target) as client:
        symbol = client.symbols.get(order["symbol"], 0)
        client.send("CX", client_id=client_id, order_id=order["id"], symbol=symbol)
        messages = await client.logout()
    reports = []
    for message in messages:
        if message.type != "CQ" or message.client_id != client_id:
            continue
        if message.status == " ":
            reports.append(Report("cancelled", f"order {order['id']}", 0))
        elif message.status == PENDING.code:
            reports.append(Report("pending", _ROUTED, message.leaves))
        else:
            reports.append(Report("rejected", coded("CQ", message.status)))
    return reports
