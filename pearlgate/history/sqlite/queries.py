"""Today's orders, trades and events, and the audit trail, without holding them in memory.

They come from an SQLite copy of the journal's tables, which follows the journal as it grows. An
answer reflects all that was journaled before the call. Trading's thread only waits for it.
"""

import asyncio
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TypeVar

import structlog

from pearlgate.errors import UserError
from pearlgate.history.span import Span
from pearlgate.history.sqlite import indexer, selects
from pearlgate.history.sqlite.database import Unfit
from pearlgate.history.sqlite.follower import THREAD_BYTES, Follower
from pearlgate.history.sqlite.paging import Filters
from pearlgate.history.sqlite.selects import Row, SaleKinds, Trade
from pearlgate.journal.schema.identities import Renamed
from pearlgate.journal.store.day_files import closed_days, day_at, start_of
from pearlgate.journal.store.failures import Unavailable
from pearlgate.journal.store.log import Log

__all__ = ["Filters", "History", "Lists", "Row", "Trade"]

_POLL_SECONDS = 0.1
_RETRY_SECONDS = 1.0
_LAZY_BYTES = 64 << 10  # a backlog so small can wait for a query
_TAIL_BYTES = 64 << 10  # that a bust reads on trading's thread; it doubles while a flood outruns it
_LONGEST_TAIL = 1 << 20
_LONG_BACKLOG = 16 << 20

Answer = TypeVar("Answer")

log = structlog.get_logger()


class Lists(ABC):
    """These are one day's lists. Their questions can be pickled, to go to another process."""

    def __init__(self, renames: Sequence[Renamed]) -> None:
        self._renames = renames

    @abstractmethod
    async def ask(self, question: Callable[[sqlite3.Connection], Answer]) -> Answer: ...

    @abstractmethod
    async def _audit(self, filters: Filters, viewer: selects.Viewer, span: Span) -> list[Row]: ...

    async def orders(self, filters: Filters, span: Span) -> list[Row]:
        return await self.ask(partial(selects.orders, filters=filters, span=span))

    async def fills(self, filters: Filters, firm: str | None, span: Span) -> list[Row]:
        """Return the sides that `firm` may see, of each trade where one of those passes the filters."""
        return await self.ask(partial(selects.fills, filters=filters, firm=firm, span=span))

    async def events(self, filters: Filters, firm: str | None, span: Span) -> list[Row]:
        """Return the events of an `order_id`, or of a `type`: alert, reject or audit."""
        viewer = selects.Viewer(firm, self._renames)
        if isinstance(order_id := filters.get("order_id"), int):
            select = partial(selects.order_events, order_id=order_id)
        elif filters["type"] == "audit":
            return await self._audit(filters, viewer, span)
        else:
            select = partial(selects.notices, filters=filters)
        return await self.ask(partial(select, viewer=viewer, span=span))


class History(Lists):
    """The `History` answers today's queries one at a time, in a thread of its own."""

    def __init__(self, journal: Log, renames: Sequence[Renamed] = ()) -> None:
        super().__init__(renames)
        self.problem = ""  # why queries fail now
        self._log = journal
        self._directory = journal.path.parent
        self._follower = Follower(self._directory, start_of(journal.day))
        self._thread = ThreadPoolExecutor(1, "pearlgate-history")
        self._lock = asyncio.Lock()
        self._is_closed = False
        self._task = asyncio.create_task(self._follow())

    async def _audit(self, filters: Filters, viewer: selects.Viewer, span: Span) -> list[Row]:
        """This is the trail of every kept day."""

        def audit(db: sqlite3.Connection) -> list[Row] | None:
            self._follower.read_earlier_days(db)
            if self._follower.has_unread_days:
                return None
            return selects.audit(db, self._kept_days(), filters, viewer, span)

        # Other queries get their turn between the steps.
        while (rows := await self.ask(audit)) is None:
            pass
        return rows

    async def next_events(self, firm: str | None, after: int, count: int) -> tuple[list[Row], int]:
        """Return what `firm` may see among about `count` events, and the id to go on after."""
        viewer = selects.Viewer(firm, self._renames)
        return await self.ask(lambda db: selects.next_events(db, viewer, after, count))

    def is_behind(self) -> bool:
        """Say whether a query would now have to wait for the child process."""
        return not self.problem and self._log.end - self._follower.position > THREAD_BYTES

    def keeps_a_query_waiting(self) -> bool:
        """Say whether a query waits while much is still to be copied."""
        backlog = self._log.end - self._follower.position
        return self._follower.queries > 0 and self.is_behind() and backlog > _LONG_BACKLOG

    async def catch_up(self) -> None:
        await self.ask(lambda _: None)

    async def trade(self, trade_id: int, kinds: SaleKinds) -> Trade:
        """Return a trade as of the journal's very end. The caller must act before its next `await`.

        Trading goes on while the thread searches, so the last few records are read here.
        """

        def search(db: sqlite3.Connection) -> tuple[Trade, int]:
            return selects.trade(db, trade_id, kinds, 0), selects.last_execution(db)

        async with self._query():
            (earlier, searched), most = await self._run(search), _TAIL_BYTES
            while self._log.end - self._follower.position > most:
                await self._run(lambda _: None)
                most = min(2 * most, _LONGEST_TAIL)
            return self._trade_now(trade_id, kinds, searched, earlier.sales)

    def close(self) -> None:
        self._is_closed = True
        self._task.cancel()
        self._follower.interrupt()
        self._thread.shutdown()
        self._follower.close()

    def _trade_now(
        self, trade_id: int, kinds: SaleKinds, searched: int, sales: list[list[int]]
    ) -> Trade:
        """The thread is idle. The copy is rolled back, since a commit may wait for the disk."""
        db, position = self._follower.db, self._follower.position
        assert db is not None
        try:
            db.execute("begin")
            try:
                while position < self._log.end:
                    position = indexer.copy_batch(db, self._log, self._log.end)
                with selects.unpacking():
                    # A standing rule may have adjusted one of the sales that the search found.
                    if not all(selects.stands(db, sale) for sale in sales if sale):
                        return selects.trade(db, trade_id, kinds, 0)
                    trade = selects.trade(db, trade_id, kinds, searched)
                trade.sales = [new or old for new, old in zip(trade.sales, sales, strict=False)]
                return trade
            finally:
                db.rollback()
        except (sqlite3.Error, OSError, Unfit, UserError) as error:
            raise Unavailable(error, self._directory) from None

    async def ask(self, question: Callable[[sqlite3.Connection], Answer]) -> Answer:
        async with self._query():
            return await self._run(question)

    @asynccontextmanager
    async def _query(self) -> AsyncIterator[None]:
        self._follower.queries += 1
        try:
            async with self._lock:
                yield
        finally:
            self._follower.queries -= 1

    async def _work_ahead(self, work: Callable[[sqlite3.Connection], None]) -> None:
        async with self._lock:
            await self._run(work)

    async def _run(self, question: Callable[[sqlite3.Connection], Answer]) -> Answer:
        is_current = False

        def ask(db: sqlite3.Connection) -> Answer:
            nonlocal is_current
            is_current = True
            with selects.unpacking():
                return question(db)

        if self._is_closed:  # An event stream can outlast its gateway.
            raise Unavailable("the exchange is stopping", self._directory)
        work = self._thread.submit(self._follower.ask, self._log.end, ask)
        try:
            answer = await asyncio.wrap_future(work)
        except Unavailable as error:
            # A damaged earlier day fails only the audit trail.
            is_earlier_day = is_current and isinstance(error.__cause__, UserError)
            if not (is_earlier_day or self._is_closed) and self.problem != str(error):
                self.problem = str(error)
                log.warning("history_unavailable", detail=self.problem)
            raise
        if self.problem:
            self.problem = ""
            log.info("history_available")
        return answer

    async def _follow(self) -> None:
        follower, day, reads_earlier = self._follower, 0, True
        while True:
            rest = _RETRY_SECONDS if self.problem else 0 if self.is_behind() else _POLL_SECONDS
            await asyncio.sleep(rest)
            with suppress(Unavailable):
                if self._log.day not in (1, day):
                    await self._work_ahead(self._drop_deleted_days)
                    day, reads_earlier = self._log.day, True
                elif self.problem or self._log.end - follower.position > _LAZY_BYTES:
                    await self._work_ahead(lambda _: None)
                while reads_earlier and follower.has_unread_days and not self.problem:
                    reads_earlier = False  # after a failure, it is left to a query for the audit
                    await self._work_ahead(follower.read_earlier_days)
                    reads_earlier = True
            if follower.is_child_idle():
                await asyncio.wrap_future(self._thread.submit(follower.end_child))

    def _kept_days(self) -> list[int]:
        return [*closed_days(self._directory), day_at(self._follower.position)]

    def _drop_deleted_days(self, db: sqlite3.Connection) -> None:
        db.execute("delete from audit where day < ?", [min(self._kept_days())])
        db.execute("pragma wal_checkpoint(truncate)").fetchall()
