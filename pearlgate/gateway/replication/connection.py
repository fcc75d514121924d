import asyncio
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from itertools import cycle
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import JetStreamContext
from nats.js.errors import APIError

from pearlgate.errors import UserError
from pearlgate.gateway.replication.inbox import Inbox
from pearlgate.settings.replication import ReplicationSettings

_LONGEST_WAIT = 5.0
_HEADER_BYTES = 128  # more than an append's, which count toward `max_payload`
# JetStream's error codes.
_TOO_LARGE = 10054
_FULL = (10002, 10023, 10077)  # the account, the server, the stream
NO_QUORUM = "JetStream does not answer: it has no quorum, is electing a leader, or is not enabled"


class NoAnswer(Exception):
    """NATS cannot be used for now. A write may or may not have been stored."""


class TooLarge(NoAnswer):
    """The message is over the server's or the stream's limit."""


class Full(NoAnswer):
    """The stream, or the storage that it is on, takes no more."""


class _Client(Client):
    async def _close(self, status: int, do_cbs: bool = True) -> None:
        """nats-py would first write what is unsent, and on a broken socket give up half closed.

        Nothing relies on those bytes, since a write counts only once it has been answered.
        """
        self._pending, self._pending_data_size = [], 0
        await super()._close(status, do_cbs)


class NatsConnection:
    """It connects to one NATS server. Any failure moves it on, which is quicker than pings."""

    def __init__(
        self,
        settings: ReplicationSettings,
        config: Path,
        on_report: Callable[[bytes], None] = lambda _: None,
    ) -> None:
        self._on_report = on_report  # called with each standby's report of its lag
        self._config = config
        self._urls = cycle(settings.servers)
        self._subject = f"{settings.stream}.standbys"
        self._timeout = min(settings.lease_seconds / 2, _LONGEST_WAIT)
        credentials = settings.credentials_file(config)
        self._options: dict[str, Any] = {
            "user": settings.username,
            "password": settings.password,
            "token": settings.token,
            "user_credentials": credentials and str(credentials),
            "tls": settings.tls(config),
        }
        self.version = (0, 0, 0)  # of the server that it last reached
        self.max_payload = 0  # likewise
        self._client: Client | None = None
        self.inbox: Inbox  # of `_client`
        self._address = ""  # without the login that a URL may hold
        self._last_error: Exception | None = None
        self._was_admitted = False
        self._connecting = asyncio.Lock()

    @asynccontextmanager
    async def jetstream(self) -> AsyncIterator[JetStreamContext]:
        """The block handles the refusals that it expects. Any other failure becomes `NoAnswer`."""
        client = await self._connected()
        try:
            yield client.jetstream(timeout=self._timeout)
        except (nats.errors.Error, OSError) as error:
            raise await self._leave(client, error) from None

    async def publish(self, subject: str, payload: bytes, follows: int) -> int | None:
        """Publish as `Inbox.publish` does. Any failure but `NoStream` becomes `NoAnswer`."""
        client = self._client
        if client is None or not client.is_connected:
            client = await self._connected()
        if len(payload) + _HEADER_BYTES > self.max_payload:
            raise TooLarge(f"NATS at {self._address} has a max_payload of {self.max_payload}")
        try:
            return await self.inbox.publish(subject, payload, follows)
        except (nats.errors.Error, OSError) as error:
            code = error.err_code if isinstance(error, APIError) else None
            if code == _TOO_LARGE or code in _FULL:
                raise (Full if code in _FULL else TooLarge)(self._describe(error)) from None
            raise await self._leave(client, error) from None

    async def tell_primary(self, report: bytes) -> None:
        """Send a standby's report. It goes outside the stream, so it may be lost."""
        if self._client is not None:
            with suppress(nats.errors.Error):
                await self._client.publish(self._subject, report)

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            await _close(client)

    async def _leave(self, client: Client, error: Exception) -> NoAnswer:
        problem = self._describe(error)
        if client is self._client:
            await self.close()
        return NoAnswer(problem)

    async def _connected(self) -> Client:
        async with self._connecting:
            if self._client is None or not self._client.is_connected:
                await self.close()
                self._client, self.inbox = await self._connect(next(self._urls))
            return self._client

    async def _connect(self, url: str) -> tuple[Client, Inbox]:
        client, self._last_error = _Client(), None
        inbox = Inbox(client, self._timeout)
        self._address = urlsplit(url).netloc.rpartition("@")[2]
        try:
            async with asyncio.timeout(self._timeout):
                await client.connect(
                    url,
                    name="pearlgate",
                    allow_reconnect=False,
                    max_reconnect_attempts=1,
                    reconnect_time_wait=0,
                    error_cb=self._note_error,
                    **self._options,
                )
                await client.subscribe(self._subject, cb=self._hear)
                await inbox.listen()
        except BaseException as error:
            await _close(client)
            if not isinstance(error, (nats.errors.Error, OSError)):
                raise
            if (refusal := _refusal(error)) and not self._was_admitted:
                where = f"{self._config}: replication: NATS at {self._address}"
                raise UserError(f"{where} {refusal}") from None
            raise NoAnswer(f"NATS at {self._address} {refusal or 'cannot be reached'}") from None
        self._was_admitted, version = True, client.connected_server_version
        self.version = version.major, version.minor, version.patch
        self.max_payload = client.max_payload
        return client, inbox

    def _describe(self, error: Exception) -> str:
        if "permissions violation" in str(self._last_error).lower():
            return f"NATS at {self._address} refuses this user: {self._last_error}"
        if isinstance(error, APIError) and error.description:
            return f"JetStream refuses: {error.description}"
        silence = (APIError, nats.errors.NoRespondersError, TimeoutError)
        return NO_QUORUM if isinstance(error, silence) else f"NATS at {self._address}: {error}"

    async def _note_error(self, error: Exception) -> None:
        self._last_error = error

    async def _hear(self, message: Msg) -> None:
        self._on_report(message.data)


def _refusal(error: Exception) -> str:
    """Describe a failure that no second try would cure. For any other, the text is empty."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"has a certificate that is not trusted ({error.verify_message})"
    if isinstance(error, ssl.SSLError) and "ALERT" in (error.reason or ""):
        return "refuses our TLS; it may want tls_certificate"
    if isinstance(error, nats.errors.SecureConnWantedError):
        return "does not offer TLS"
    return "refuses the credentials" if "authorization violation" in str(error).lower() else ""


async def _close(client: Client) -> None:
    """Close with a time limit, since a server that is cut off would never answer."""
    with suppress(nats.errors.Error, OSError, AssertionError):
        async with asyncio.timeout(0.1):
            await client.close()
