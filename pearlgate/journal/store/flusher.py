"""Flushing the journal in a thread of its own, so that turns go on and share the next flush.

The thread must win the interpreter back after each system call, which can take a whole busy turn.
So it makes only the slow call, and trading's thread makes the two quick ones that follow.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from math import inf
from threading import Lock, Thread
from time import monotonic

import structlog

from pearlgate.errors import UserError
from pearlgate.journal.store.log import Log

MOST_UNFLUSHED = 32 << 20  # bytes; the output that waits in memory grows in step with them
_IDLE_SECONDS = 0.25  # between looks at whether an idle journal is still in its place
_SLOW_SECONDS = 1.0
STALLED_SECONDS = 5.0

log = structlog.get_logger()


class Flusher:
    """The flusher syncs the journal whenever it has grown. Its callbacks run on trading's thread."""

    def __init__(
        self, journal: Log, on_flushed: Callable[[], None], on_failure: Callable[[Exception], None]
    ) -> None:
        self._journal = journal
        self._on_flushed = on_flushed
        self._on_failure = on_failure
        self._loop = asyncio.get_running_loop()
        self._is_closing = False
        self._began = inf  # of the flush that is under way
        self._asleep = Lock()  # releasing it wakes the thread, at a tenth of an Event's cost
        self._thread = Thread(target=self._run, name="pearlgate-flush", daemon=True)
        self._thread.start()
        if journal.syncs:
            journal.report_appends_to(self._on_append)

    def problem(self) -> str:
        seconds = monotonic() - self._began
        if seconds < STALLED_SECONDS:
            return ""
        return f"the disk has not flushed the journal for {seconds:.0f} s; nothing is acknowledged"

    def close(self) -> None:
        """Stop the thread, and wait for a last flush."""
        self._is_closing = True
        self._journal.report_appends_to(None)
        self._wake()
        self._thread.join()
        with suppress(UserError):  # nobody has been told of what it fails to flush
            self._journal.flush()

    def _on_append(self) -> None:
        journal = self._journal
        if journal.end - journal.flushed > MOST_UNFLUSHED:
            journal.flush()  # trading waits for a disk that has fallen so far behind
        self._wake()
        journal.confirm()  # in a long command the loop does not run, so this is the only chance
        self._on_flushed()

    def _on_synced(self) -> None:
        try:
            self._journal.confirm()
        except UserError as error:
            self._report(error)
        else:
            self._on_flushed()

    def _wake(self) -> None:
        if self._asleep.locked():
            self._asleep.release()

    def _run(self) -> None:
        journal = self._journal
        while not self._is_closing:
            self._asleep.acquire(timeout=_IDLE_SECONDS)
            self._began = monotonic()
            try:
                if journal.sync():
                    self._tell(self._on_synced)
            except Exception as error:
                self._tell(self._report, error)
                return
            seconds, self._began = monotonic() - self._began, inf
            if seconds > _SLOW_SECONDS and journal.syncs:
                log.warning("disk_slow", file=str(journal.path), seconds=round(seconds, 1))

    def _report(self, error: Exception) -> None:
        if not self._is_closing:
            self._on_failure(error)

    def _tell(self, callback: Callable[..., None], *arguments: object) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(callback, *arguments)
