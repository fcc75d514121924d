"""`pearlgate order`: log in, send one order, log out, and say what came back."""

from dataclasses import dataclass

from pearlgate.cli.common.tables import Report, coded, print_reports, say
from pearlgate.cli.common.target import Target
from pearlgate.cli.remote.login import fix_login, meo_login, new_client_id, run_logged_in
from pearlgate.clients.base import millionths
from pearlgate.engine.model.prices import format_price
from pearlgate.errors import UserError


@dataclass(frozen=True)
class Ticket:
    side: str
    size: int
    symbol: str
    price: str | None
    tif: str


def send_order(ticket: Ticket, target: Target) -> bool:
    """Whether the order was accepted."""
    _check(ticket)
    client_id = new_client_id()
    send = _send_by_fix if target.session.protocol == "fix" else _send_by_meo
    if_unanswered = f"order {client_id} was sent but not answered, so it may be live"
    reports = run_logged_in(send(client_id, ticket, target), target, if_unanswered)
    _print(client_id, ticket, target, reports)
    return reports[0].what != "rejected"


def _check(ticket: Ticket) -> None:
    if not (ticket.symbol.isascii() and ticket.symbol.isprintable() and ticket.symbol):
        raise UserError(f"SYMBOL: {ticket.symbol!r} is not a ticker")
    try:
        millionths("0" if ticket.price is None else ticket.price)
    except ValueError:
        raise UserError(
            f"PRICE: {ticket.price!r} is not a price in dollars, such as 190.25"
        ) from None


async def _send_by_fix(client_id: str, ticket: Ticket, target: Target) -> list[Report]:
    async with fix_login(target) as client:
        client.new_order(
            client_id, ticket.side, ticket.size, ticket.symbol, ticket.price, ticket.tif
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
        client.new_order(client_id, ticket.side, ticket.size, symbol, ticket.price, ticket.tif)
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


def _print(client_id: str, ticket: Ticket, target: Target, reports: list[Report]) -> None:
    price = f"at {ticket.price}" if ticket.price else "at market"
    request = f"{ticket.side} {ticket.size} {ticket.symbol} {price}, {ticket.tif}"
    print_reports(request, client_id, target, reports)
    if leaves := reports[-1].leaves:
        outcome = "cancelled at logout (ACOD)" if target.session.acod else "resting on the book"
        say(f"{leaves} {'share' if leaves == 1 else 'shares'} {outcome}.")
