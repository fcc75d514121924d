"""The process that copies large backlogs, so that they take no time from trading's interpreter.

It is given a job on each line of its input, and answers each with a line. It ends as soon as that
input does, which is also when the exchange is killed.
"""

import gc
import json
import os
import selectors
import sqlite3
import subprocess
import sys
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

from pearlgate.errors import UserError
from pearlgate.history.sqlite import database, indexer
from pearlgate.runtime.children import child_command, child_environment, put_in_background

AUDIT = 0  # a job is this, or the position to copy up to


def do_job(db: sqlite3.Connection, directory: Path, job: int) -> None:
    if job == AUDIT:
        indexer.copy_audit(db, directory)
    else:
        indexer.copy(db, directory, job)


class Child:
    def __init__(self, directory: Path) -> None:
        self._process = subprocess.Popen(
            child_command(__name__, directory),
            env=child_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            process_group=0,  # Ctrl-C is for the exchange
        )
        self.is_in_background = False

    def put_in_background(self) -> None:
        if not self.is_in_background:
            self.is_in_background = True
            put_in_background(self._process.pid)

    def begin(self, job: int) -> None:
        assert self._process.stdin
        os.write(self._process.stdin.fileno(), b"%d\n" % job)

    def is_done_within(self, seconds: float) -> bool:
        assert self._process.stdout
        with selectors.DefaultSelector() as selector:
            selector.register(self._process.stdout, selectors.EVENT_READ)
            return bool(selector.select(seconds))

    def finish(self) -> None:
        """Waits for the job, and raises what it met."""
        assert self._process.stdout
        line = self._process.stdout.readline()
        if not line:
            raise OSError(f"its process ended with status {self._process.wait()}")
        kind, text = json.loads(line)
        if kind:
            raise {"journal": UserError, "damage": database.Unfit, "other": OSError}[kind](text)

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def kill(self) -> None:
        """Any thread may call this."""
        self._process.kill()

    def close(self) -> None:
        with self._process:
            self.kill()


def _listen(jobs: SimpleQueue[int]) -> None:
    for line in sys.stdin:
        jobs.put(int(line))
    os._exit(0)  # without closing the file, which may be the next start's by now


def _serve(directory: Path) -> None:
    gc.disable()  # rows have no cycles
    jobs: SimpleQueue[int] = SimpleQueue()
    Thread(target=_listen, args=[jobs], daemon=True).start()
    db = None
    while True:
        job, answer = jobs.get(), ["", ""]
        try:
            db = db or database.connect(directory)
            do_job(db, directory, job)
        except UserError as error:
            answer = ["journal", str(error)]
        except Exception as error:
            answer = ["damage" if database.is_damage(error) else "other", str(error) or repr(error)]
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    try:
        _serve(Path(sys.argv[1]))
    finally:
        os._exit(1)
