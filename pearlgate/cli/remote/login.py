"""Logging in for one request, and what to say when that fails."""

import asyncio
import secrets
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import TypeVar

from pearlgate.cli.common.api import no_exchange
from pearlgate.cli.common.tables import Report
from pearlgate.cli.common.target import Target
from pearlgate.clients.base import LoginRefused
from pearlgate.clients.fix import FixClient
from pearlgate.clients.meo import MeoClient
from pearlgate.errors import UserError

AnyClient = TypeVar("AnyClient", FixClient, MeoClient)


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


def fix_login(target: Target) -> AbstractAsyncContextManager[FixClient]:
    session = target.session
    client = FixClient(
        target.host,
        target.port,
        session.comp_id,
        target=target.exchange.comp_id,
        mpid=target.mpid,
        password=session.password or None,
    )
    return _logged_in(client, lambda: client.logon(reset=True), target)


def meo_login(target: Target) -> AbstractAsyncContextManager[MeoClient]:
    login, engines = (target.session.username, target.session.computer_id), target.exchange.engines
    client = MeoClient(target.host, target.port, *login, mpid=target.mpid, engines=engines)
    return _logged_in(client, client.login, target)


@asynccontextmanager
async def _logged_in(
    client: AnyClient, log_in: Callable[[], Awaitable[object]], target: Target
) -> AsyncIterator[AnyClient]:
    client.tls = target.tls
    try:
        try:
            await log_in()
        except LoginRefused:
            raise
        except ssl.SSLError:
            raise LoginRefused("the port does not speak TLS with listen.tls_certificate") from None
        except Exception:  # whatever holds the port may stay silent, or answer with anything
            raise no_exchange(target.host, target.port) from None
        yield client
    finally:
        await client.drop()
