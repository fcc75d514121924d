"""Writing to a stream whose reader may stop, without ever waiting for it."""

import os
import select
import stat
import threading
from collections import deque
from collections.abc import Callable

MOST_WAITING = 4 * 2**20  # bytes
_PIECE = 4096  # so that a slow reader's progress shows


class Outlet:
    """A file is written at once. A pipe, a socket or a terminal is left to a thread."""

    def __init__(self, descriptor: int, on_drained: Callable[[int], None] | None = None) -> None:
        """`on_drained` is told how many lines were dropped, once lines get through again."""
        self.dropped = 0
        self._descriptor = descriptor
        self._on_drained = on_drained
        self._reported = 0
        self._lines: deque[bytes] = deque()
        self._waiting = 0  # bytes, with the line that is being written
        self._progress = 0
        self._changed = threading.Condition()
        self._is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        if not self._is_file:
            threading.Thread(target=self._run, name="outlet", daemon=True).start()

    def write(self, text: str) -> None:
        line = f"{text}\n".encode(errors="backslashreplace")
        if self._is_file:
            if self._send(line):
                self._report()
            return
        with self._changed:
            if self._waiting + len(line) > MOST_WAITING:
                self.dropped += 1
            else:
                self._lines.append(line)
                self._waiting += len(line)
                self._changed.notify_all()

    def drain(self, patience: float) -> bool:
        """Wait for all to be written. False if the reader took nothing for so many seconds."""
        with self._changed:
            while self._waiting:
                before = self._progress
                self._changed.wait_for(lambda: not self._waiting, patience)
                if self._waiting and self._progress == before:
                    return False
        return True

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._lines)
                line = self._lines.popleft()
            if self._send(line) and not self._lines:
                self._report()
            with self._changed:
                self._waiting -= len(line)
                self._changed.notify_all()

    def _send(self, line: bytes) -> bool:
        """A full disk, or a reader that has gone, loses the line but stops nothing."""
        while line:
            try:
                line = line[os.write(self._descriptor, line if self._is_file else line[:_PIECE]) :]
                self._progress += 1
            except BlockingIOError:  # whoever shares the stream has made it non-blocking
                select.select([], [self._descriptor], [])
            except OSError:
                with self._changed:
                    self.dropped += 1
                return False
        return True

    def _report(self) -> None:
        with self._changed:
            count, self._reported = self.dropped - self._reported, self.dropped
        if count and self._on_drained is not None:
            self._on_drained(count)
