"""When to take a snapshot. Another process takes it, so that trading never waits for one."""

import asyncio
import subprocess
from collections.abc import Callable

import structlog

from pearlgate.journal.recovery import snapshot
from pearlgate.journal.store.day_files import SNAPSHOT_NAME, day_at, start_of
from pearlgate.journal.store.log import Log
from pearlgate.runtime.children import put_in_background, start_child

_POLL_SECONDS = 0.25
_YIELDING_POLLS = 20  # for which a snapshot that is due leaves the spare core to other work
_GIVING_WAY_POLLS = 240  # after these, a snapshot that is due gives way to nobody
_IDLE_POLLS = 40  # after these, a child that has had only idle time gives way to an ordinary one

log = structlog.get_logger()


class Snapshotter:
    """The snapshotter starts a child process each time the journal has grown by `every` bytes.

    It puts that off briefly while it `should_yield` to work that a client may come to wait for.
    While it `must_yield`, a client is waiting, so it starts none and ends one that is under way.
    That has a limit too, or a steady reader could leave a restart with the whole day to decode.
    """

    def __init__(
        self,
        journal: Log,
        covered: int,
        every: int,
        should_yield: Callable[[], bool] = lambda: False,
        must_yield: Callable[[], bool] = lambda: False,
    ) -> None:
        self._journal = journal
        self._every = every
        self._due = covered + every
        self._should_yield = should_yield
        self._must_yield = must_yield
        self._gave_way = False  # so the child's end is no failure
        self._yielded = 0  # polls, before this attempt
        self._overdue = 0  # polls, since a snapshot fell due
        self._child: subprocess.Popen[str] | None = None
        self._polls_left: int | None = None  # of a child in the background
        self._timer = asyncio.get_running_loop().call_later(_POLL_SECONDS, self._poll)

    def close(self) -> None:
        self._timer.cancel()
        if self._child is not None:
            self._child.kill()
            self._child.communicate()

    def _poll(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(_POLL_SECONDS, self._poll)
        if day_at(self._due) < self._journal.day:
            self._due = start_of(self._journal.day) + self._every
        is_due = self._journal.flushed >= self._due
        self._overdue = self._overdue + 1 if is_due or self._child is not None else 0
        try:
            if self._child is not None:
                self._watch(self._child)
            elif is_due and not self._gives_way():
                self._begin()
        except OSError as error:
            log.warning("snapshot_failed", detail=str(error))

    def _gives_way(self) -> bool:
        return self._overdue <= _GIVING_WAY_POLLS and self._must_yield()

    def _begin(self) -> None:
        if self._yielded < _YIELDING_POLLS and self._should_yield():
            self._yielded += 1
            return
        self._due, self._yielded = self._journal.flushed + self._every, 0
        self._child, self._polls_left = self._spawn(), _IDLE_POLLS
        put_in_background(self._child.pid)

    def _watch(self, child: subprocess.Popen[str]) -> None:
        if child.poll() is None:
            self._gave_way = self._gave_way or self._gives_way()
            if self._gave_way or self._polls_left == 0:
                child.kill()
            elif self._polls_left is not None:
                self._polls_left -= 1
            return
        gave_way, self._gave_way, self._child = self._gave_way, False, None
        errors = child.communicate()[1].strip()
        if child.returncode and gave_way:
            self._due = self._journal.flushed
        elif child.returncode and self._polls_left == 0:
            self._child, self._polls_left = self._spawn(), None
        elif child.returncode:
            raise OSError(errors or f"its process ended with status {child.returncode}")
        else:  # a large one is taken less often, so the work stays in step with the traffic
            self._due += self._journal.path.with_name(SNAPSHOT_NAME).stat().st_size
            self._overdue = 0

    def _spawn(self) -> subprocess.Popen[str]:
        directory, end = self._journal.path.parent, self._journal.flushed
        return start_child(snapshot.__name__, directory, str(end), stderr=subprocess.PIPE)
