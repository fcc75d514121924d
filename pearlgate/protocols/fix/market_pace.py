"""Keeping each turn's market data work short, however large the books or many the subscribers.

Work is counted in entries, since `protocols` has no clock. A command sends its updates at once for
as long as the turn's allowance lasts. All else is a job: a generator that does a slice of its work,
and yields what that cost. The jobs take slices in rotation, up to a limit in each turn.
"""

from collections import deque
from collections.abc import Iterator
from typing import Final, final

SLICE: Final = 250  # entries that a job handles before it yields
MESSAGE_COST: Final = 5  # of a header and a trailer

# What the commands of one turn may spend. Full refreshes stop first, since the next one replaces
# any that is left out.
REFRESH_ALLOWANCE: Final = 2_000
UPDATE_ALLOWANCE: Final = 20_000
_JOB_ALLOWANCE: Final = 2_000


@final
class Pacer:
    """The pacer shares one turn's allowance among all the subscribers of the exchange."""

    def __init__(self) -> None:
        self.jobs: deque[Iterator[int]] = deque()
        self.spent_in_commands = 0
        self._spent_on_jobs = 0

    def run_jobs(self) -> None:
        """Call between commands."""
        while self.jobs and self._spent_on_jobs < _JOB_ALLOWANCE:
            job = self.jobs.popleft()
            cost = next(job, -1)
            if cost >= 0:
                self.charge(cost)
                self.jobs.append(job)

    def charge(self, cost: int) -> None:
        self._spent_on_jobs += cost

    def begin_turn(self) -> None:
        self.spent_in_commands = self._spent_on_jobs = 0


@final
class TaskQueue:
    """A queue runs one connection's jobs in order as one, so that more of them win no more time."""

    def __init__(self, pacer: Pacer) -> None:
        self.added = 0
        self.done = 0
        self._pacer = pacer
        self._tasks: deque[Iterator[int]] = deque()

    def add(self, task: Iterator[int]) -> None:
        if self.added == self.done:
            self._pacer.jobs.append(self._run())
        self._tasks.append(task)
        self.added += 1

    def _run(self) -> Iterator[int]:
        cost = 0
        while self._tasks:
            for step in self._tasks.popleft():
                cost += step
                if cost >= SLICE:
                    yield cost
                    cost = 0
            self.done += 1
            cost += 1
            if cost >= SLICE and self._tasks:
                yield cost
                cost = 0
        self._pacer.charge(cost)
