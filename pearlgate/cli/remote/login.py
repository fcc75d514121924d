"""Logging in for one request, and what to say when that fails."""

import asyncio
import secrets
import ssl
from collections.abc import AsyncIterator, Coroutine, Iterator
from contextlib import asynccontextmanager, contextmanager

from pearlgate.cli.common.api import no_exchange
from pearlgate.cli.common.tables import Report
from pearlgate.cli.common.target import Target
from pearlgate.clients.base import LoginRefused
from pearlgate.clients.fix import FixClient
from pearlgate.clients.meo import MeoClient
from pearlgate.errors import UserError


def new_client_id() -> str:
    return f"cli-{secrets.token_hex(6)}"


def run_logged_in(
    request: Coroutine[None, None, list[Report]], target: Target, if_unanswered: str
) -> list[Report]:
    """`if_unanswered` is the error's text if no report comes."""
    try:
        reports = asyncio.run(request)
    except LoginRefused as error:
        raise UserError(f"cannot log in as {target.session.name}: {error}") from None
    except OSError:
        reports = []
    if not reports:
        raise UserError(f"{if_unanswered}; see the exchange's log and /api/orders")
    return reports


@asynccontextmanager
async def fix_login(target: Target) -> AsyncIterator[FixClient]:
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
        with _logging_in(target):
            await client.logon(reset=True)
        yield client
    finally:
        await client.drop()


@asynccontextmanager
async def meo_login(target: Target) -> AsyncIterator[MeoClient]:
    client = MeoClient(
        target.host,
        target.port,
        target.session.username,
        target.session.computer_id,
        mpid=target.mpid,
        engines=target.exchange.engines,
    )
    client.tls = target.tls
    try:
        with _logging_in(target):
            await client.login()
        yield client
    finally:
        await client.drop()


@contextmanager
def _logging_in(target: Target) -> Iterator[None]:
    """Whatever holds the port may stay silent, or answer in a way that no parser reads."""
    try:
        yield
    except LoginRefused:
        raise
    except ssl.SSLError:
        raise LoginRefused("the port does not speak TLS with listen.tls_certificate") from None
    except Exception:
        raise no_exchange(target.host, target.port) from None
