"""Rerunning a journal's commands, to confirm that they give what the journal says was sent."""

import re
from collections import defaultdict
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import msgspec

from pearlgate.engine.model.order import Order
from pearlgate.errors import UserError
from pearlgate.gateway.history.commands import command_of
from pearlgate.gateway.journal.recovery.recovery import Recovery
from pearlgate.gateway.journal.recovery.state import JournalState, Row
from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.log import FIRST, Log
from pearlgate.gateway.journal.tables.rows import PROGRESS, order_from
from pearlgate.gateway.journal.tables.setups import configuration_of
from pearlgate.gateway.sequencer.core import Core
from pearlgate.protocols.fix.archive import is_repeat
from pearlgate.protocols.link import Now
from pearlgate.protocols.streams import Batch

_OUTCOMES = (
    *("terms", "progress", "executions", "adjustments", "counters"),
    *("markets", "traded", "risk", "day", "engines"),
)
# No command makes FIX's session messages or status reports, so they and the numbers are left out.
_FIX_REPORT = re.compile(
    rb"8=FIX.4.2\x019=\d+\x01(35=(?:8|9|UCC)\x01)34=\d+\x01(.*)10=\d{3}\x01", re.S
)
_FIX_NUMBER = re.compile(rb"8=FIX.4.2\x019=\d+\x0135=\w+\x0134=(\d+)")
_EXECUTED = 1 + PROGRESS.index("executed")


class Mismatch(UserError):
    pass


@dataclass
class Tally:
    records: int = 0
    commands: int = 0
    messages: int = 0


def verify(log: Log) -> Tally:
    """Raises `Mismatch` at the first record whose commands give something else."""
    rerun = _Rerun(log)
    for position, payload, after in log.scan(FIRST):
        with records.readable(log, position):
            rerun.check(records.decode(payload), after)
    return rerun.tally


class _Rerun:
    def __init__(self, log: Log) -> None:
        self.tally = Tally()
        self._log = log
        self._journal_state = JournalState()
        self._now = Now()
        self._traded: dict[int, tuple[Row, Row]] = {}  # today's, for a bust of a closed order
        self._core: Core

    def check(self, record: records.Record, after: int) -> None:
        tables = record.tables()
        self._now.market, self._now.real = record.market_time, record.real_time
        if "setup" in tables:  # a start, which had only the journal to go by
            configuration = configuration_of(tables["setup"], self._log.path)
            journal_state = JournalState(
                deepcopy(self._journal_state.state), self._journal_state.index
            )
            self._core = Core(configuration, Recovery(journal_state, self._log.path), self._now)
        members, exchange = self._core.members, self._core.exchange
        for row in msgspec.msgpack.decode(record.commands):
            command = command_of(row, members, self._order_of)
            members.changes.before(command)
            exchange.run(command, record.market_time)
            self.tally.commands += 1
        self._check_numbers(record.sent)
        stored, again = _reports(record.sent), _reports(members.outbox.take())
        for stream in sorted(stored.keys() | again.keys()):
            self._compare(f"a message to {stream}", stored[stream], again[stream])
            self.tally.messages += len(stored[stream])
        state = members.changes.take(exchange, members.fix_port)
        made = msgspec.msgpack.decode(records.encode(state))
        for name in _OUTCOMES:
            self._compare(f"its {name} table", _rows(tables.get(name)), _rows(made.get(name)))
        self._compare("its events table", _events(tables), _events(made))
        self._keep_traded(tables)
        self._journal_state.add(record, after)
        self.tally.records += 1

    def _check_numbers(self, batches: list[records.Sent]) -> None:
        for sent in batches:
            due = 1 if sent.first == 1 else self._journal_state.index.next_number(sent.stream)
            numbers = [int(found[1]) for m in sent.messages if (found := _FIX_NUMBER.match(m))]
            numbers = numbers or [sent.first]  # MEO's are compared with the rest of the message
            what = f"the numbers of {sent.stream}"
            self._compare(what, numbers, list(range(due, due + len(numbers))))

    def _compare(self, what: str, stored: list[Any], again: list[Any]) -> None:
        for one, other in zip_longest(stored, again):
            if one != other:
                raise Mismatch(
                    f"{self._log.path}: the record at byte {self._journal_state.state.end} differs in "
                    f"{what}\nstored: {one!r}\nrerun:  {other!r}"
                )

    def _keep_traded(self, tables: dict[str, Any]) -> None:
        if "new_day" in tables:
            self._traded.clear()
        terms = {row[0]: row for row in tables.get("terms", [])}
        for row in tables.get("progress", []):
            if row[_EXECUTED]:
                self._traded[row[0]] = (
                    terms.get(row[0]) or self._journal_state.state.terms[row[0]],
                    row,
                )

    def _order_of(self, order_id: int) -> Order:
        exchange = self._core.exchange
        live = exchange.orders.by_id.get(order_id)
        return live or order_from(exchange.directory, *self._traded[order_id])


def _reports(batches: Iterable[records.Sent | Batch]) -> dict[str, list[bytes]]:
    found: dict[str, list[bytes]] = defaultdict(list)
    for batch in batches:
        for message in batch.messages:
            if not message.startswith(b"8=FIX"):
                found[batch.stream].append(message)
            elif (report := _FIX_REPORT.fullmatch(message)) and not is_repeat(message):
                found[batch.stream].append(report[1] + report[2])
    return found


def _events(tables: dict[str, Any]) -> list[Row]:
    """The API writes the audit entries; no command does."""
    return [row for row in tables.get("events", []) if row[0] != "audit"]


def _rows(table: list[Any] | dict[str, Any] | None) -> list[Any]:
    return sorted(table.items()) if isinstance(table, dict) else table or []
