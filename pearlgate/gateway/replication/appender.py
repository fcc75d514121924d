"""Appending from trading's own thread in a lull, which saves two waits for the other thread.

It tries each entry once. Whatever it does not get stored, the leader does.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

import structlog

from pearlgate.errors import UserError
from pearlgate.gateway.journal.store.log import Log
from pearlgate.gateway.replication.connection import NoAnswer
from pearlgate.gateway.replication.leader import Leader
from pearlgate.gateway.replication.lull import Lull
from pearlgate.gateway.replication.shared import Replication

_REST_SECONDS = 1  # after a failure

log = structlog.get_logger()


class Appender:
    def __init__(self, shared: Replication, leader: Leader, journal: Log) -> None:
        self.is_ready = False  # or else the leader appends everything
        self._shared = shared
        self._leader = leader
        self._lull = Lull(self._in_lull, leader.append_now)
        self._is_due = asyncio.Event()
        journal.on_record = self._offer
        loop = asyncio.get_running_loop()
        leader.on_acknowledged = partial(loop.call_soon_threadsafe, self._on_acknowledged)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        task = asyncio.create_task(self._run())
        try:
            yield
        finally:
            while task.cancel():  # nats-py swallows a cancel in places
                await asyncio.wait([task], timeout=0.1)
            await self._shared.trading_connection.close()

    def _offer(self, position: int, payload: bytes) -> None:
        self._leader.offer(position, payload)
        self._lull.after_turn()

    def _on_acknowledged(self) -> None:
        self._leader.hold.release()
        if not self._leader.unstored.is_empty():
            self._lull.after_turn()

    def _in_lull(self) -> None:
        if self.is_ready:
            self._is_due.set()
        else:
            self._leader.append_now()

    async def _run(self) -> None:
        while True:
            try:
                await self._append_until_refused()
            except (NoAnswer, UserError):
                pass  # the leader says what is wrong
            except Exception:
                log.exception("append_failed")
            finally:
                self.is_ready = False
            await asyncio.sleep(_REST_SECONDS)

    async def _append_until_refused(self) -> None:
        stream, unstored = self._shared.trading_stream, self._leader.unstored
        await stream.last_sequence()  # so that no entry waits for a connection
        self.is_ready = True
        while True:
            await self._is_due.wait()
            self._is_due.clear()
            if (entry := unstored.next_entry()) is not None:
                if not await stream.append(entry):
                    return
                unstored.on_stored(entry)
                self._on_acknowledged()
