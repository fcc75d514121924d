"""`pearlgate cancel`: over the order's own protocol if we may log in, or else through the API."""

from contextlib import suppress

from pearlgate.cli.common.api import Api
from pearlgate.cli.common.location import Location
from pearlgate.cli.common.tables import Report, coded, print_reports, say
from pearlgate.cli.common.target import Target, find_target
from pearlgate.cli.remote.login import fix_login, meo_login, new_client_id, run_logged_in
from pearlgate.cli.remote.lookup import open_order
from pearlgate.cli.remote.outcome import Order, after_routes, say_progress, terms_of
from pearlgate.clients.api import segment
from pearlgate.engine.model.reasons import PENDING
from pearlgate.errors import UserError

_ROUTED = "the order is at another market"


def cancel_order(name: str, by: str | None, session: str | None, location: Location) -> bool:
    """Return whether the cancel was accepted."""
    api = location.api()

    def is_own(order: Order) -> bool:
        login = _login_for(order, session, location, api)
        return login is not None and login.session.name == order["session"]

    order = open_order(api, name, by, is_own)
    request = f"cancel order {order['id']}, {terms_of(order)}"
    target = _login_for(order, session, location, api)
    if target is None:
        order = after_routes(api.call("DELETE", f"/orders/{order['id']}"), api)
        say(f"{request}, as the operator")
        say_progress(order)
        if order["status"] == "open":
            say(f"The cancel is pending: {_ROUTED}.")
        return bool(order["status"] != "filled")
    client_id = new_client_id()
    send = _send_by_fix if target.session.protocol == "fix" else _send_by_meo
    if_unanswered = f"the cancel was sent but not answered, so order {order['id']} may be live"
    reports = run_logged_in(send(client_id, order, target), target, if_unanswered)
    print_reports(request, client_id, target, reports)
    return reports[0].what != "rejected"


def _login_for(order: Order, session: str | None, location: Location, api: Api) -> Target | None:
    """Return None if the operator has to cancel it."""
    owner = order["session"]
    target = None if session is None else find_target(location, None, session, order["mpid"])
    if session is None:
        # A login moves a session's sequence numbers, so a client's own is never taken unasked.
        for via in ("fix", "meo"):
            with suppress(UserError):
                if (own := find_target(location, via, None, order["mpid"])).session.name == owner:
                    target = own
    if target is not None and target.session.name == owner:
        sessions = api.call("GET", f"/sessions?name={segment(owner)}")["items"]
        if any(each["connected"] for each in sessions):
            return None
    return target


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
