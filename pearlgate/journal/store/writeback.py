"""Getting a large file onto the disk a little at a time.

Left alone, the system gathers a file's pages and writes them all at once. The journal's flush
then queues behind them, and so does every answer to every client.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Thread
from typing import BinaryIO

from pearlgate.journal.store.flush_mark import read_mark

_STEP = 4 << 20  # bytes
_POLL_SECONDS = 0.05


def copy_in_steps(source: BinaryIO, target: BinaryIO, flushes: bool) -> None:
    """It `flushes` only after a whole step, so a small file never waits for the disk."""
    while piece := source.read(_STEP):
        target.write(piece)
        if flushes and len(piece) == _STEP:
            target.flush()
            os.fsync(target.fileno())


@contextmanager
def steadily_flushed(path: Path) -> Iterator[None]:
    """Have a thread flush a file that SQLite writes, if the journal beside it is flushed too.

    The writer never waits for that thread. Once the block ends, the thread closes the file, which
    drops all of this process's locks on it.
    """
    done = Event()
    if read_mark(path.parent):
        Thread(target=_flush_changes, args=[os.open(path, os.O_RDONLY), done], daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _flush_changes(descriptor: int, done: Event) -> None:
    flushed_as_of = 0
    while not done.wait(_POLL_SECONDS):
        with suppress(OSError):  # Nothing relies on this flush.
            if (changed_at := os.fstat(descriptor).st_mtime_ns) != flushed_as_of:
                flushed_as_of = changed_at
                os.fsync(descriptor)
    os.close(descriptor)
