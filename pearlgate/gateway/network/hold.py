"""The hold: all that the exchange would say waits here until the journal has stored its cause.

Stored means flushed to the disk and, on a primary with a standby, acknowledged by NATS as well.
Each piece of output is tagged with where the journal ended when it was made, and leaves in order.
"""

import asyncio
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from math import inf
from typing import Any, cast

from pearlgate.gateway.network.connection import Connection
from pearlgate.gateway.network.feed_sender import Line
from pearlgate.journal.store.log import Log

_MOST_HELD = 64 << 10  # bytes for one connection, before its replays wait, as for a full socket
_STALE_SECONDS = 0.25  # after that, output is not sent to a client that may have gone
_HEARTBEAT_SECONDS = 0.75
_UNHELD = ("abort", "can_write_eof", "get_extra_info", "pause_reading", "resume_reading")

# This clock, in seconds, must run on while the process is stopped or the machine sleeps.
lease_clock = partial(
    time.clock_gettime, time.CLOCK_BOOTTIME if sys.platform == "linux" else time.CLOCK_MONOTONIC
)


class OutputHold:
    """It keeps output back until a crash can no longer undo its cause, then releases it in order.

    A primary may speak only under its lease. Replication moves `acknowledged` and `lease_ends` from
    its own thread, and then has the trading thread call `release`. With no standby, both are
    infinite.
    """

    def __init__(self, journal: Log, is_replicated: bool = False) -> None:
        self.is_replicated = is_replicated
        self.may_wait = is_replicated or journal.syncs  # If not, output bypasses the hold.
        self.acknowledged = journal.end if is_replicated else sys.maxsize  # by NATS
        self.lease_ends = 0.0 if is_replicated else inf
        self.is_closed = False
        self.sockets: set[asyncio.Transport] = set()
        self._journal = journal
        self._held: deque[tuple[int, Callable[[], object]]] = deque()

    @property
    def written(self) -> int:
        return self._journal.end

    @property
    def stored(self) -> int:
        return min(self._journal.flushed, self.acknowledged)

    def has_lease(self) -> bool:
        return lease_clock() < self.lease_ends and not self.is_closed

    def send(self, action: Callable[[], object]) -> None:
        if not self.is_closed:
            self._held.append((self._journal.end, action))
            self.release()  # in a long command, this is the only chance

    def release(self) -> None:
        held = self._held
        while held and held[0][0] <= self.stored and self.has_lease():
            held.popleft()[1]()

    def close(self) -> None:
        """Close the hold for good. What is held is never sent, and every connection is cut."""
        self.is_closed = True
        self._held.clear()
        for each in list(self.sockets):
            each.abort()

    async def until_acknowledged(self) -> bool:
        """Wait until the journal so far is stored. Return False if the hold or the lease ends."""
        done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.send(partial(done.set_result, None))
        while not done.done() and self.has_lease():
            await asyncio.wait([done], timeout=0.05)
        return done.done() and self.has_lease()

    def write(self, write: Callable[..., object], *arguments: object) -> bool:
        """Write, unless the lease has just run out. The process can be paused at any point, so
        nothing may come between this last look at the clock and the write.
        """
        if self.lease_ends <= lease_clock():
            return False
        write(*arguments)
        return True

    def line(self, direct: Line) -> Line:
        """Return a line to the same address, whose datagrams wait in the hold."""
        if not self.may_wait:
            return direct

        def send_now(datagram: bytes, address: tuple[object, ...]) -> None:
            with suppress(OSError):
                if self.write(direct.send_to, datagram, address):
                    return
            line.failed += 1
            line.sent -= 1

        def send_to(datagram: bytes, address: tuple[object, ...]) -> None:
            self.send(partial(send_now, datagram, address))

        line = Line(direct.name, send_to, direct.address)
        return line


class HeldConnection(asyncio.Protocol):
    """It puts a connection's output through the hold.

    It is the connection's transport, and the socket's protocol. What it holds counts as unsent, so
    a client that goes on sending is held back too.
    """

    def __init__(self, connection: Connection, hold: OutputHold) -> None:
        self._connection = connection
        self._hold = hold
        self._held: deque[bytes] = deque()
        self._causes: deque[tuple[int, float]] = deque()  # for each, the journal's end and the time
        connection.unacknowledged, connection.overtake = self._held, self._overtake
        self._wrote_at = inf
        self._held_bytes = 0
        self._is_closing = self._is_socket_full = self._has_eof = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket = cast(asyncio.Transport, transport)
        self._connection.connection_made(cast(asyncio.Transport, self))
        self._hold.sockets.add(self._socket)
        if self._hold.is_closed:  # its TLS handshake outlasted the term
            self._socket.abort()

    def data_received(self, data: bytes) -> None:
        self._connection.data_received(data)

    def eof_received(self) -> bool:
        self._has_eof = True
        return self._connection.eof_received()

    def connection_lost(self, exc: Exception | None) -> None:
        self._hold.sockets.discard(self._socket)
        self._connection.connection_lost(exc)
        del self._connection  # the collector might never see the cycle

    def pause_writing(self) -> None:
        self._is_socket_full = True
        self._connection.pause_writing()

    def resume_writing(self) -> None:
        self._is_socket_full = False
        if self._held_bytes <= _MOST_HELD:
            self._connection.resume_writing()

    def write(self, data: bytes) -> None:
        self._held.append(data)
        self._causes.append((self._hold.written, time.monotonic()))
        self._held_bytes += len(data)
        if self._held_bytes > _MOST_HELD:
            self._connection.pause_writing()
        self._hold.send(self._write_acknowledged)

    def write_eof(self) -> None:
        self._hold.send(self._write_eof_now)

    def close(self) -> None:
        self._is_closing = True
        self._hold.send(self._close_now)

    def is_closing(self) -> bool:
        return self._is_closing or self._socket.is_closing()

    def get_write_buffer_size(self) -> int:
        return self._held_bytes + self._socket.get_write_buffer_size()

    def __getattr__(self, name: str) -> Any:
        if name not in _UNHELD:
            raise AttributeError(name)
        return getattr(self._socket, name)

    def _write_acknowledged(self) -> None:
        """Each turn's output calls this, but the first call writes all that is stored by then."""
        if self._socket.is_closing():
            return  # it stays held, and so counts as unsent
        held, causes = self._held, self._causes
        count, stored = 0, self._hold.stored
        while count < len(causes) and causes[count][0] <= stored:
            count += 1
        if not count:
            return
        # A client that has gone looks like one that has only stopped sending.
        is_stale = self._has_eof and time.monotonic() > causes[0][1] + _STALE_SECONDS
        data = b"".join(islice(held, count))
        if is_stale or not self._hold.write(self._socket.write, data):
            self._socket.abort()
            return
        self._wrote_at = time.monotonic()
        for _ in range(count):
            held.popleft()
            causes.popleft()
        was_full = self._held_bytes > _MOST_HELD
        self._held_bytes -= len(data)
        if was_full and not self._is_socket_full:
            self.resume_writing()

    def _overtake(self, heartbeat: bytes) -> None:
        """A heartbeat with no number reveals nothing, so it need not wait once login is answered."""
        is_due = time.monotonic() > self._wrote_at + _HEARTBEAT_SECONDS
        if is_due and not self.is_closing() and self._hold.write(self._socket.write, heartbeat):
            self._wrote_at = time.monotonic()

    def _write_eof_now(self) -> None:
        try:
            if not self._socket.is_closing():
                self._socket.write_eof()
        except OSError:
            self._socket.abort()

    def _close_now(self) -> None:
        if not self._socket.is_closing():
            self._socket.close()
