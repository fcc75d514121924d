"""What the two clients share: a connection, a heartbeat and an inbox."""

import asyncio
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

Incoming = TypeVar("Incoming")


class Disconnected(ConnectionError):
    """The connection has closed, or was never opened."""


class LoginRefused(ConnectionError):
    """The exchange refused or dropped the login. The text says why."""


class Client(Generic[Incoming]):
    """A client reads its socket in a task, and queues what arrives until `receive` is called."""

    def __init__(self, host: str, port: int) -> None:
        self.host = host
        self.port = port
        self.timeout = 5.0
        self.tls: ssl.SSLContext | None = None
        self.seen: list[Incoming] = []  # all that `receive` has returned
        self._inbox: asyncio.Queue[Incoming | Exception] = asyncio.Queue()
        self._tasks: list[asyncio.Task[None]] = []
        self._writer: asyncio.StreamWriter | None = None

    async def open(self) -> None:
        """Connect without logging in."""
        await self.drop()
        self._inbox = asyncio.Queue()
        async with asyncio.timeout(self.timeout):  # a plain port may never answer a handshake
            reader, self._writer = await asyncio.open_connection(self.host, self.port, ssl=self.tls)
        self._tasks = [asyncio.create_task(self._listen(reader))]

    def send_bytes(self, data: bytes) -> None:
        if self._writer is None:
            raise Disconnected("not connected")
        if not self._writer.is_closing():
            self._writer.write(data)

    async def receive(self) -> Incoming:
        try:
            async with asyncio.timeout(self.timeout):
                item = await self._inbox.get()
        except TimeoutError:
            raise TimeoutError(f"nothing came in {self.timeout} s after {self.seen[-3:]}") from None
        if isinstance(item, Exception):
            self._inbox.put_nowait(item)
            raise item
        self.seen.append(item)
        return item

    def unread(self) -> list[Incoming]:
        """Empty the inbox of a closed connection."""
        items = [self._inbox.get_nowait() for _ in range(self._inbox.qsize())]
        return [item for item in items if not isinstance(item, Exception)]

    async def until_closed(self) -> list[Incoming]:
        """Return all that arrives before the server closes the connection."""
        items = []
        with suppress(Disconnected):
            while True:
                items.append(await self.receive())
        await self.drop()
        return items

    async def drop(self) -> None:
        """Close the socket with no logout."""
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        writer, self._writer, self._tasks = self._writer, None, []
        if writer is not None:
            writer.close()
            with suppress(OSError):
                await writer.wait_closed()

    def _keep_alive(self, seconds: float, beat: Callable[[], object]) -> None:
        async def run() -> None:
            while True:
                await asyncio.sleep(seconds)
                beat()

        self._tasks.append(asyncio.create_task(run()))

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        try:
            await self._read(reader)
        except (asyncio.IncompleteReadError, OSError):
            pass
        except Exception as error:  # raised again where the caller is waiting
            self._inbox.put_nowait(error)
            return
        self._inbox.put_nowait(Disconnected("the exchange closed the connection"))

    async def _read(self, reader: asyncio.StreamReader) -> None:
        raise NotImplementedError
