"""`pearlgate order`: log in, send one order, log out, and say what came back."""

from pearlgate.cli.common.location import Location
from pearlgate.cli.common.tables import Report, coded, count, print_reports, say
from pearlgate.cli.common.target import Target
from pearlgate.cli.remote.login import fix_login, meo_login, new_client_id, run_logged_in
from pearlgate.cli.remote.outcome import Order, after_routes, say_progress, say_remainder, say_why
from pearlgate.cli.remote.ticket import Ticket
from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.values import Routing
from pearlgate.errors import UserError

_API_SECONDS = 2  # the order has been answered, so its explanation is not worth a long wait


def send_order(ticket: Ticket, target: Target, location: Location) -> bool:
    """Return whether the order was accepted."""
    client_id = new_client_id()
    send = _send_by_fix if target.session.protocol == "fix" else _send_by_meo
    if_unanswered = f"order {client_id} was sent but not answered, so it may be live"
    reports = run_logged_in(send(client_id, ticket, target), target, if_unanswered)
    print_reports(str(ticket), client_id, target, reports)
    if reports[0].what == "rejected":
        return False
    if reports[-1].leaves or reports[-1].what == "cancelled":
        _explain(_look_up(client_id, location), reports[-1].leaves or 0, target)
    return True


async def _send_by_fix(client_id: str, ticket: Ticket, target: Target) -> list[Report]:
    fields = {9303: "O" if ticket.route else None, 18: "f" if ticket.iso else None}
    async with fix_login(target) as client:
        client.new_order(
            client_id, ticket.side, ticket.size, ticket.symbol, ticket.price, ticket.tif, fields
        )
        messages = await client.logout()
    reports = []
    for message in messages:
        if message[35] in ("3", "j"):
            reports.append(Report("rejected", message[58], 0))
        elif message[35] == "8" and message[11] == client_id:
            kind, leaves = message[150], int(message[151])
            if kind == "0":
                reports.append(Report("accepted", f"order {message[37]}", leaves))
            elif kind in ("1", "2"):
                reports.append(Report("traded", f"{message[32]} at {message[31]}", leaves))
            elif kind in ("4", "8"):
                reports.append(
                    Report("cancelled" if kind == "4" else "rejected", message[58], leaves)
                )
    return reports


async def _send_by_meo(client_id: str, ticket: Ticket, target: Target) -> list[Report]:
    async with meo_login(target) as client:
        symbol = client.symbols.get(ticket.symbol, 0)  # the exchange rejects 0
        client.new_order(
            client_id,
            ticket.side,
            ticket.size,
            symbol,
            ticket.price,
            ticket.tif,
            instructions={"iso": ticket.iso},
            routing={"instruction": Routing.ONCE if ticket.route else Routing.NEVER},
        )
        messages = await client.logout()
    reports, leaves = [], ticket.size
    for message in messages:
        if message.get("client_id") != client_id:
            continue
        if message.type == "NR" and message.status == " ":
            reports.append(Report("accepted", f"order {message.order_id}", leaves))
        elif message.type == "NR":
            reports.append(Report("rejected", coded("NR", message.status), 0))
        elif message.type == "E1":
            leaves -= message.size
            reports.append(
                Report("traded", f"{message.size} at {format_price(message.price)}", leaves)
            )
        elif message.type == "XN":
            leaves = message.leaves
            reports.append(Report("cancelled", coded("XN", message.reason), leaves))
    return reports


def _look_up(client_id: str, location: Location) -> Order | None:
    """Return None if the API cannot tell, which is no failure of the order."""
    try:
        api = location.api(_API_SECONDS)
        found = api.call("GET", f"/orders?client_id={client_id}")["items"]
        return after_routes(found[0], api) if found else None
    except UserError:
        return None


def _explain(order: Order | None, leaves: int, target: Target) -> None:
    """`leaves` comes from the last report, but routes may have been answered since."""
    if order is None:
        if leaves:
            outcome = "cancelled at logout (ACOD)" if target.session.acod else "left open"
            say(f"{count(leaves, 'share')} {outcome}.")
        say("The API cannot be reached, so there is no more to tell.")
    elif leaves and target.session.acod and order["status"] == "cancelled":
        say(f"{count(order['size'] - order['executed'], 'share')} cancelled at logout (ACOD).")
        say_why(order)
    else:
        if order["leaves"] != leaves:
            say_progress(order)
        say_remainder(order)
