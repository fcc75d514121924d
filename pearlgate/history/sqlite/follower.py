"""Keeping the history's file open, sound and current. It all blocks, so it runs in one thread."""

import os
import sqlite3
from collections.abc import Callable
from math import inf
from pathlib import Path
from time import monotonic
from typing import TypeVar

import structlog

from pearlgate.errors import UserError
from pearlgate.history.sqlite import database, indexer
from pearlgate.history.sqlite.child import AUDIT, Child, do_job
from pearlgate.journal.store.day_files import HISTORY_NAME, day_at
from pearlgate.journal.store.failures import Unavailable

THREAD_BYTES = 512 << 10  # of the journal in a second; more goes to the child
_CHILD_SECONDS = 10.0  # for which the child stays after it was last needed
_PATIENCE_SECONDS = 0.5  # for which a query waits for a child in the background
_GOOD_PACE = 16 << 20  # bytes copied in that time, by a child that is worth waiting for again

Answer = TypeVar("Answer")

log = structlog.get_logger()


class Follower:
    """The follower brings the file up to date before each question, and rebuilds it if need be."""

    def __init__(self, directory: Path, position: int) -> None:
        self.position = position  # a guess, until the file is open
        self.has_unread_days = False
        self.queries = 0  # that are waiting
        self.child: Child | None = None
        self.db: sqlite3.Connection | None = None
        self._directory = directory
        self._inode = 0
        self._is_unfit = False
        self._is_stopping = False
        self._needed_child_at = 0.0
        self._awaited_at = -inf
        self._second, self._bytes_in_second = 0, 0

    def ask(self, end: int, question: Callable[[sqlite3.Connection], Answer]) -> Answer:
        """Answer as of `end`. A first failure may be the file's, or the child's, so it tries twice."""
        try:
            return self._ask(end, question)
        except Unavailable:
            return self._ask(end, question)

    def read_earlier_days(self, db: sqlite3.Connection) -> None:
        """Copy some more of the earlier days' audit trail."""
        if self.has_unread_days:
            self._do(db, AUDIT, indexer.unread_bytes(db, self._directory))
            self._note_progress(db)

    def is_child_idle(self) -> bool:
        return self.child is not None and monotonic() > self._needed_child_at + _CHILD_SECONDS

    def end_child(self) -> None:
        child, self.child = self.child, None
        if child is not None:
            child.close()

    def interrupt(self) -> None:
        """Another thread calls this, so that closing need not wait for a long job."""
        self._is_stopping = True
        if child := self.child:
            child.process.kill()

    def close(self) -> None:
        self.end_child()
        db, self.db = self.db, None
        if db is not None:
            db.close()

    def _ask(self, end: int, question: Callable[[sqlite3.Connection], Answer]) -> Answer:
        if self._is_stopping:
            raise Unavailable("the exchange is stopping", self._directory)
        try:
            db = self._open(end)
            if self.position < end:
                self._do(db, end, indexer.backlog(self._directory, self.position, end))
                self._note_progress(db)
            return question(db)
        except UserError as error:
            raise Unavailable(error, self._directory) from error
        except (sqlite3.Error, OSError, database.Unfit) as error:
            if self.child is not None and self.child.process.poll() is not None:
                self.end_child()
            if database.is_damage(error):
                self.close()
                log.warning("history_discarded", detail=str(error))
                self._is_unfit = True
            reason = getattr(error, "strerror", None) or error
            text = f"{HISTORY_NAME}: cannot keep the history: {reason}"
            raise Unavailable(text, self._directory) from None

    def _open(self, end: int) -> sqlite3.Connection:
        inode = self._find_file()
        if self.db is not None and inode and inode == self._inode:
            return self.db
        self.close()
        self._inode = 0  # until it is known to be sound
        if inode and not self._is_unfit:
            db = self.db = database.connect(self._directory)
            if database.is_current(db) and indexer.cursor_of(db).last_record:
                indexer.check(db, self._directory, end)
            else:
                self.close()
        if self.db is None:
            self.db, self._is_unfit = database.create(self._directory), False
        indexer.skip_to_day(self.db, self._directory, day_at(end))
        self._note_progress(self.db)
        self._inode = self._find_file()
        return self.db

    def _find_file(self) -> int:
        try:
            return os.stat(self._directory / HISTORY_NAME).st_ino
        except FileNotFoundError:
            return 0

    def _note_progress(self, db: sqlite3.Connection) -> None:
        self.position = indexer.cursor_of(db).position
        self.has_unread_days = bool(db.execute("select 1 from unread_days limit 1").fetchall())

    def _do(self, db: sqlite3.Connection, job: int, size: int) -> None:
        now = monotonic()
        if int(now) != self._second:
            self._second, self._bytes_in_second = int(now), 0
        self._bytes_in_second += size
        if self._bytes_in_second > THREAD_BYTES:
            self._needed_child_at = now
        elif self.child is None or (self.queries and self.child.is_in_background):
            # On a busy machine, a child in the background would keep the query waiting.
            return do_job(db, self._directory, job)
        return self._delegate(db, job)

    def _delegate(self, db: sqlite3.Connection, job: int) -> None:
        """The child keeps out of trading's way, unless somebody wants what it copies."""
        child = self.child = self.child or Child(self._directory)
        if self._is_stopping:  # `interrupt` came before there was one to kill
            child.process.kill()
        if self.queries:
            self._awaited_at = monotonic()
        elif monotonic() > self._awaited_at + _CHILD_SECONDS:
            child.put_in_background()
        child.connection.send(job)
        try:
            is_starved = self._is_starved(child, db)
        except BaseException:  # Its answer would pass for the next job's.
            self.end_child()
            raise
        if not is_starved:
            return child.finish()
        self.end_child()  # on a busy machine it might never finish
        return self._delegate(db, job)

    def _is_starved(self, child: Child, db: sqlite3.Connection) -> bool:
        """Wait for a child in the background until it answers, or is too slow for a query."""
        was_awaited, reached = self.queries > 0, self.position
        while child.is_in_background and not child.connection.poll(_PATIENCE_SECONDS):
            before, reached = reached, indexer.cursor_of(db).position
            if was_awaited and self.queries and reached - before < _GOOD_PACE:
                return True
            was_awaited = self.queries > 0
        return False
