"""`pearlgate order`: log in, send one order, log out, and say what came back."""

import asyncio
import secrets
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.reasons import meaning_of
from pearlgate.gateway.cli.target import Target
from pearlgate.gateway.clients.base import LoginRefused, millionths
from pearlgate.gateway.clients.fix import FixClient
from pearlgate.gateway.clients.meo import MeoClient
from pearlgate.gateway.errors import UserError

_STYLES = {"rejected": "red", "cancelled": "yellow", "traded": "green"}


@dataclass(frozen=True)
class Ticket:
    side: str
    size: int
    symbol: str
    price: str | None
    tif: str


@dataclass(frozen=True)
class Report:
    what: str
    detail: str
    leaves: int


class _NoExchange(Exception):
    pass


@contextmanager
def _logging_in() -> Iterator[None]:
    """Whatever holds the port may stay silent, or answer in a way that no parser reads."""
    try:
        yield
    except LoginRefused:
        raise
    except ssl.SSLError:
        raise LoginRefused("the port does not speak TLS with listen.tls_certificate") from None
    except Exception as error:
        raise _NoExchange from error


def send_order(ticket: Ticket, target: Target) -> bool:
    """Whether the order was accepted."""
    _check(ticket)
    client_id = f"cli-{secrets.token_hex(6)}"
    send = _send_by_fix if target.session.protocol == "fix" else _send_by_meo
    try:
        reports = asyncio.run(send(client_id, ticket, target))
    except LoginRefused as error:
        raise UserError(f"cannot log in as {target.session.name}: {error}") from None
    except _NoExchange:
        raise UserError(
            f"no exchange answers at {target.host}:{target.port}; start one with pearlgate serve"
        ) from None
    except OSError:
        reports = []
    if not reports:
        raise UserError(
            f"order {client_id} was sent but not answered, so it may be live; "
            "see the exchange's log and /api/orders"
        )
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
    client = FixClient(
        target.host,
        target.port,
        target.session.comp_id,
        target=target.exchange.comp_id,
        mpid=target.mpid,
        password=target.session.password or None,
    )
    client.tls = target.tls
    try:
        with _logging_in():
            await client.logon(reset=True)
        client.new_order(
            client_id, ticket.side, ticket.size, ticket.symbol, ticket.price, ticket.tif
        )
        messages = await client.logout()
    finally:
        await client.drop()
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
    session, engines = target.session, target.exchange.engines
    client = MeoClient(
        target.host,
        target.port,
        session.username,
        session.computer_id,
        mpid=target.mpid,
        engines=engines,
    )
    client.tls = target.tls
    try:
        with _logging_in():
            await client.login()
        symbol = client.symbols.get(ticket.symbol, 0)  # the exchange rejects 0
        client.new_order(client_id, ticket.side, ticket.size, symbol, ticket.price, ticket.tif)
        messages = await client.logout()
    finally:
        await client.drop()
    reports, leaves = [], ticket.size
    for message in messages:
        if message.get("client_id") != client_id:
            continue
        if message.type == "NR" and message.status == " ":
            reports.append(Report("accepted", f"order {message.order_id}", leaves))
        elif message.type == "NR":
            reports.append(
                Report("rejected", f"{message.status}: {meaning_of('NR', message.status)}", 0)
            )
        elif message.type == "E1":
            leaves -= message.size
            reports.append(
                Report("traded", f"{message.size} at {format_price(message.price)}", leaves)
            )
        elif message.type == "XN":
            leaves = message.leaves
            reports.append(
                Report("cancelled", f"{message.reason}: {meaning_of('XN', message.reason)}", leaves)
            )
    return reports


def _print(client_id: str, ticket: Ticket, target: Target, reports: list[Report]) -> None:
    console = Console(highlight=False, markup=False)
    session, price = target.session, f"at {ticket.price}" if ticket.price else "at market"
    console.print(
        f"{ticket.side} {ticket.size} {ticket.symbol} {price}, {ticket.tif}, "
        f"as {session.name} over {session.protocol.upper()} ({client_id})",
        soft_wrap=True,
    )
    table = Table("report", "detail", box=box.SIMPLE_HEAD, show_edge=False)
    table.add_column("leaves", justify="right")
    for report in reports:
        what = Text(report.what, style=_STYLES.get(report.what, ""))
        table.add_row(what, Text(report.detail), str(report.leaves))
    console.print(table)
    if leaves := reports[-1].leaves:
        fate = "cancelled at logout (ACOD)" if session.acod else "resting on the book"
        console.print(f"{leaves} {'share' if leaves == 1 else 'shares'} {fate}.")
