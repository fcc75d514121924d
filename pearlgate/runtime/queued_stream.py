"""Writing to a stream whose reader may stop, without ever waiting for that reader."""

import os
import select
import stat
from collections.abc import Callable
from logging.handlers import QueueListener
from queue import SimpleQueue
from time import monotonic, sleep
from typing import Any

MOST_WAITING = 4 * 2**20  # bytes; further lines are dropped
_PIECE = 4096  # A line goes out in pieces, so that a slow reader's progress shows.


class QueuedStream(QueueListener):
    """It writes a file at once, and leaves a pipe, a socket or a terminal to the listener's thread.

    That thread takes no lock, since one that it held when its reader stopped would hang the exit.
    """

    def __init__(self, descriptor: int, on_resumed: Callable[[int], None] = lambda _: None) -> None:
        """`on_resumed` is told how many lines were dropped, once lines get through again."""
        self._lines: SimpleQueue[Any] = SimpleQueue()
        super().__init__(self._lines)
        self._descriptor = descriptor
        self._on_resumed = on_resumed
        self._queued = self._refused = 0  # bytes and lines, which only `write` counts
        self._handled = self._failed = self._reported = self._writes = 0  # and only `handle` these
        self._is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        if not self._is_file:
            self.start()

    @property
    def dropped(self) -> int:
        return self._refused + self._failed

    def write(self, text: str) -> None:
        """Call this from one thread at a time, as a logging handler does."""
        line = text.encode(errors="backslashreplace")
        if self._is_file or self._queued - self._handled + len(line) <= MOST_WAITING:
            self._queued += len(line)
            (self.handle if self._is_file else self._lines.put)(line)
        else:
            self._refused += 1

    def drain(self, patience: float) -> bool:
        """Wait for all to be written. Give up, with False, if none moves for `patience` seconds."""
        writes, deadline = self._writes, monotonic() + patience
        while self._handled < self._queued:
            if self._writes > writes:
                writes, deadline = self._writes, monotonic() + patience
            elif monotonic() > deadline:
                return False
            sleep(0.001)
        return True

    def handle(self, line: Any) -> None:
        rest = line
        while rest:
            try:
                rest = rest[os.write(self._descriptor, rest if self._is_file else rest[:_PIECE]) :]
                self._writes += 1
            except BlockingIOError:  # Whoever shares the stream has made it non-blocking.
                select.select([], [self._descriptor], [])
            except OSError:  # A full disk, or a reader that has gone, loses only the line.
                self._failed += 1
                break
        if not rest and self._lines.empty() and (count := self.dropped - self._reported):
            self._reported += count
            self._on_resumed(count)
        self._handled += len(line)
