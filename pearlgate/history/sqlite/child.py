"""The process that copies large backlogs, so that they take no time from trading's interpreter.

It takes jobs over a connection, which is its standard input, and answers each with an error or
None. It ends as soon as that connection does, which is also when the exchange is killed.
"""

import gc
import os
import sqlite3
import sys
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

from pearlgate.errors import UserError
from pearlgate.history.sqlite import database, indexer
from pearlgate.journal.store.day_files import HISTORY_NAME
from pearlgate.journal.store.writeback import steadily_flushed
from pearlgate.runtime.children import put_in_background, start_child

AUDIT = 0  # a job is this, or the position to copy up to


def do_job(db: sqlite3.Connection, directory: Path, job: int) -> None:
    if job == AUDIT:
        indexer.copy_audit(db, directory)
    else:
        indexer.copy(db, directory, job)


class Child:
    """A `Child` is the exchange's end of that process. It has one job under way at a time."""

    def __init__(self, directory: Path) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            self.process = start_child(__name__, directory, stdin=theirs.fileno())
        self.is_in_background = False

    def put_in_background(self) -> None:
        if not self.is_in_background:
            self.is_in_background = True
            put_in_background(self.process.pid)

    def finish(self) -> None:
        """Wait for the job, and raise the error that it met, if any."""
        try:
            error = self.connection.recv()
        except (EOFError, ConnectionResetError):
            raise OSError(f"its process ended with status {self.process.wait()}") from None
        if error is not None:
            raise error

    def close(self) -> None:
        with self.connection, self.process:
            self.process.kill()


def _listen(exchange: Connection, jobs: SimpleQueue[int]) -> None:
    with suppress(EOFError, OSError):
        while True:
            jobs.put(exchange.recv())
    os._exit(0)  # without closing the file, which may be the next start's by now


def _serve(directory: Path) -> None:
    gc.disable()  # rows have no cycles
    exchange, jobs, db = Connection(0), SimpleQueue[int](), None
    Thread(target=_listen, args=[exchange, jobs], daemon=True).start()
    while True:
        job = jobs.get()
        try:
            db = db or database.connect(directory)
            do_job(db, directory, job)
        except (UserError, sqlite3.Error, database.Unfit) as error:
            exchange.send(error)
        except Exception as error:
            exchange.send(OSError(str(error) or repr(error)))
        else:
            exchange.send(None)


if __name__ == "__main__":
    try:
        with steadily_flushed(Path(sys.argv[1], HISTORY_NAME)):
            _serve(Path(sys.argv[1]))
    finally:
        os._exit(1)
