"""Playing a LOBSTER file on the book, in batches."""

import secrets
import signal
import time
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event

from pearlgate.cli.common.location import Api
from pearlgate.cli.common.tables import count, progress_bar, say
from pearlgate.clients.api import segment
from pearlgate.errors import UserError
from pearlgate.formats.times import SECOND
from pearlgate.formats.vendors import lobster
from pearlgate.formats.vendors.lobster_steps import Plan, Step
from pearlgate.formats.vendors.ticks import Options

_BATCH = 200  # steps; the exchange serves nobody while it reads a batch
_NAP_SECONDS = 0.1  # the longest that Ctrl-C waits
_NOTES = {
    "unknown": "Orders from before the file or beyond its levels, seeded by looking ahead",
    "topped_up": "Orders added to match the orderbook file",
    "stale": "Orders cancelled because they had left with no event",
    "filled": "Shares traded with orders that are not the file's",
    "gone": "Events for orders that had already been taken or cancelled here",
    "reported": "Executions that could not trade here, sent as last sales",
    "missed": "Executions skipped while the symbol was not trading",
    "repriced": "Orders moved off their price by an away quote or a band",
    "withdrawn": "Replayed orders withdrawn",
    "rejected": "Requests rejected",
}


def replay_file(
    path: Path, speed: float, options: Options, listed: Collection[str], api: Api
) -> None:
    """Both files are checked whole before anything is sent."""
    if unused := [n for n in ("time", "sizes", "venue", "columns") if getattr(options, n)]:
        raise UserError(f"{path}: --{unused[0]} means nothing to a LOBSTER file, so leave it out")
    events, name = lobster.read_events(path), lobster.name_of(path)
    ticker = options.ticker or (name.ticker if name else None)
    if ticker is None:
        raise UserError(f"{path}: this LOBSTER file's name has no ticker, so give --ticker")
    if ticker not in listed:
        raise UserError(f"{path}: the exchange does not list {ticker!r}; give another --ticker")
    if options.symbols - {ticker}:
        raise UserError(f"{path}: a LOBSTER file has one symbol; to change it, give --ticker")
    orderbook = lobster.orderbook_beside(path)
    depth = None if orderbook is None else lobster.Depth(orderbook)
    plan = Plan(events, depth, name.levels if name else 0)
    if orderbook is None:
        say("Note: with no orderbook file beside it, orders that have no event are missing.")
    replay = _Replay(api, ticker)
    with _interruption() as interrupted:
        try:
            replay.play(plan, speed, next(reversed(events)).line, interrupted)
            replay.finish(options.withdraw)
        except UserError as error:
            where = f"stopped after line {replay.line}: " if replay.line else ""
            raise UserError(f"{path}: {where}{error}") from None
    counts = replay.counts if interrupted.is_set() else plan.counts + replay.counts
    if interrupted.is_set():
        say(f"Stopped after line {replay.line}.")
    else:
        say(f"Replayed {count(len(events), 'event')} of {ticker}.")
    for key, words in _NOTES.items():
        if counts[key]:
            say(f"{words}: {counts[key]}")
    if interrupted.is_set():
        raise KeyboardInterrupt
    if replay.reason:
        raise UserError(
            f"the book may differ from the file's; the first reject was {replay.reason}"
        )


class _Replay:
    """This sends one replay's steps to the API, and adds up what it answers."""

    def __init__(self, api: Api, ticker: str) -> None:
        self.counts: Counter[str] = Counter()
        self.reason: str | None = None
        self.line = 0  # the latest that was sent
        self._api = api
        self._route = f"/market/{segment(ticker)}/replay"
        self._number = secrets.randbits(53)
        self._halted = False

    def play(self, plan: Plan, speed: float, lines: int, interrupted: Event) -> None:
        self._call([], begin=True)
        with progress_bar() as progress:
            task = progress.add_task("Replaying", total=lines)
            for batch in _batches(plan, speed, interrupted):
                self._call([step.body for step in batch])
                self.line = batch[-1].line
                progress.update(task, completed=self.line)

    def finish(self, withdraw: bool) -> None:
        """A halt that the file began is ended, since nothing else would end it."""
        steps = [do for do, due in (("withdraw", withdraw), ("resume", self._halted)) if due]
        if steps:
            self._call([{"do": do} for do in steps])

    def _call(self, steps: list[dict[str, object]], begin: bool = False) -> None:
        body = {"replay": self._number, "begin": begin, "steps": steps}
        outcome = self._api.call("POST", self._route, body)
        reason = outcome.pop("reason")
        self.reason = self.reason or reason
        self.counts.update(outcome)
        for step in steps:
            if step["do"] in ("halt", "resume"):
                self._halted = step["do"] == "halt"


def _batches(plan: Plan, speed: float, interrupted: Event) -> Iterator[list[Step]]:
    """Give the steps as they fall due. Time is measured from the start, so calls do not add up."""
    batch: list[Step] = []
    began = time.monotonic()
    for step in plan:
        due = began + step.time / SECOND / speed if speed else began
        if len(batch) == _BATCH or (batch and due > time.monotonic()):
            yield batch
            batch = []
        while not interrupted.is_set() and (wait := due - time.monotonic()) > 0:
            time.sleep(min(wait, _NAP_SECONDS))
        if interrupted.is_set():
            return
        batch.append(step)
    if batch:
        yield batch


@contextmanager
def _interruption() -> Iterator[Event]:
    """Ctrl-C waits for the call under way, so that we know what the exchange has run."""
    interrupted = Event()
    handler = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, handler)
