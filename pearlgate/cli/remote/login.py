"""Logging in for one request, and printing what the exchange answered."""

import asyncio
import secrets
import ssl
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from rich.text import Text

from pearlgate.cli.common.location import no_exchange
from pearlgate.cli.common.tables import new_table, say
from pearlgate.cli.common.target import Target
from pearlgate.clients.base import LoginRefused
from pearlgate.clients.fix import FixClient
from pearlgate.clients.meo import MeoClient
from pearlgate.engine.model.reasons import meaning_of
from pearlgate.errors import UserError

_STYLES = {"rejected": "red", "cancelled": "yellow", "traded": "green"}


@dataclass(frozen=True)
class Report:
    """A report is one line of what the exchange answered, in the same words for both protocols."""

    what: str
    detail: str
    leaves: int | None = None


Send = Callable[[Any], Awaitable[list[Report]]]  # given the client, once it has logged in


def new_client_id() -> str:
    return f"cli-{secrets.token_hex(6)}"


def coded(message: str, code: str) -> str:
    return f"{code}: {meaning_of(message, code)}"


def send_and_print(
    request: str, client_id: str, send: Send, target: Target, if_unanswered: str
) -> list[Report]:
    """`if_unanswered` is the error's text if no report comes."""
    session = target.session
    try:
        reports = asyncio.run(_log_in_and(send, target))
    except LoginRefused as error:
        raise UserError(f"cannot log in as {session.name}: {error}") from None
    except OSError:
        reports = []
    if not reports:
        raise UserError(f"{if_unanswered}; see the exchange's log and /api/orders")
    say(f"{request}, as {session.name} over {'FIX' if session.comp_id else 'MEO'} ({client_id})")
    table = new_table("report", "detail")
    if any(report.leaves is not None for report in reports):
        table.add_column("leaves", justify="right")
    for report in reports:
        what = Text(report.what, style=_STYLES.get(report.what, ""))
        leaves = [] if report.leaves is None else [str(report.leaves)]
        table.add_row(what, Text(report.detail), *leaves)
    say(table)
    return reports


async def _log_in_and(send: Send, target: Target) -> list[Report]:
    session, exchange, address = target.session, target.exchange, (target.host, target.port)
    client: FixClient | MeoClient
    if session.protocol == "fix":
        client = FixClient(
            *address,
            session.comp_id,
            target=exchange.comp_id,
            mpid=target.mpid,
            password=session.password or None,
        )
    else:
        login = session.username, session.computer_id
        client = MeoClient(*address, *login, mpid=target.mpid, engines=exchange.engines)
    client.tls = target.tls
    try:
        try:
            await (client.logon(reset=True) if isinstance(client, FixClient) else client.login())
        except LoginRefused:
            raise
        except ssl.SSLError:
            raise LoginRefused("the port does not speak TLS with listen.tls_certificate") from None
        except Exception:  # whatever holds the port may stay silent, or answer with anything
            raise no_exchange(*address) from None
        return await send(client)
    finally:
        await client.drop()
