"""`pearlgate order` and `pearlgate fill`: trading as a session, or as the house."""

from dataclasses import dataclass
from functools import partial

from pearlgate.cli.common.location import Api, Location
from pearlgate.cli.common.tables import count, say
from pearlgate.cli.common.target import Target
from pearlgate.cli.remote.login import Report, coded, new_client_id, send_and_print
from pearlgate.cli.remote.outcome import (
    Order,
    after_routes,
    open_order,
    say_progress,
    say_remainder,
    say_why,
    terms_of,
)
from pearlgate.clients import FixClient, MeoClient
from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.values import Routing
from pearlgate.errors import UserError
from pearlgate.formats.numbers import plain_price
from pearlgate.formats.spelling import millionths

_API_SECONDS = 2  # the order has been answered, so its explanation is not worth a long wait


@dataclass(frozen=True)
class Ticket:
    """A ticket holds an order's terms as they were typed."""

    side: str
    size: int
    symbol: str
    price: str | None
    tif: str
    route: bool
    iso: bool

    def __str__(self) -> str:
        terms = f"{self.side} {self.size} {self.symbol} at {self.price or 'market'}, {self.tif}"
        return terms + (", routable" if self.route else "") + (", ISO" if self.iso else "")


def read_price(typed: str | None) -> str | None:
    if typed is None:
        return None
    try:
        millionths(typed)
    except ValueError as error:
        raise UserError(f"PRICE: {error}") from None
    return plain_price(typed)


def send_order(ticket: Ticket, target: Target, location: Location) -> bool:
    """Return whether the order was accepted."""
    client_id = new_client_id()
    over = _send_by_fix if target.session.protocol == "fix" else _send_by_meo
    send = partial(over, client_id, ticket)
    if_unanswered = f"order {client_id} was sent but not answered, so it may be live"
    reports = send_and_print(str(ticket), client_id, send, target, if_unanswered)
    if reports[0].what == "rejected":
        return False
    if reports[-1].leaves or reports[-1].what == "cancelled":
        _explain(_look_up(client_id, location), reports[-1].leaves or 0, target)
    return True


def send_as_house(ticket: Ticket, api: Api) -> None:
    body = {key: value for key, value in vars(ticket).items() if value is not None}
    order = after_routes(api.call("POST", "/orders", body), api)
    say(f"{ticket}, as the house")
    say_progress(order)
    say_remainder(order)


def fill_order(name: str, by: str | None, terms: dict[str, object], api: Api) -> None:
    before = open_order(api, name, by)
    body = {key: value for key, value in terms.items() if value is not None}
    size = f"{body['percent']}%" if "percent" in body else body.get("size")
    order = api.call("POST", f"/orders/{before['id']}/fill", body)
    say(f"fill {size or 'all'} of order {order['id']}, {terms_of(order)}, as the house")
    say_progress(order)
    say_remainder(order)


async def _send_by_fix(client_id: str, ticket: Ticket, client: FixClient) -> list[Report]:
    fields = {9303: "O" if ticket.route else None, 18: "f" if ticket.iso else None}
    client.new_order(
        client_id, ticket.side, ticket.size, ticket.symbol, ticket.price, ticket.tif, fields
    )
    reports = []
    for message in await client.logout():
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


async def _send_by_meo(client_id: str, ticket: Ticket, client: MeoClient) -> list[Report]:
    symbol = client.symbols.get(ticket.symbol, 0)  # the exchange rejects 0
    terms = ticket.side, ticket.size, symbol, ticket.price, ticket.tif
    routing = {"instruction": Routing.ONCE if ticket.route else Routing.NEVER}
    client.new_order(client_id, *terms, instructions={"iso": ticket.iso}, routing=routing)
    reports, leaves = [], ticket.size
    for message in await client.logout():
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
