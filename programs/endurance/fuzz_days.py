"""What format 2 added to the journal: preambles, openings, unfinished turns, days and migration."""

import os
from contextlib import closing
from pathlib import Path
from zlib import crc32

import msgspec

from endurance.fuzz_journal import framed
from pearlgate.errors import UserError
from pearlgate.gateway.sequencer.rerun import finish_turn
from pearlgate.gateway.sequencer.restored import RestoredExchange
from pearlgate.journal.recovery.migration import open_to_write
from pearlgate.journal.recovery.recovery import Recovery
from pearlgate.journal.recovery.snapshot import load_state
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.schema.record import FORMAT
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import (
    FILE_NAME,
    FORMAT_1,
    NEXT_NAME,
    closed_name,
    preamble,
    start_of,
)
from pearlgate.journal.store.log import Log
from pearlgate.journal.store.record_file import HEADER_SIZE, RecordFile
from pearlgate.journal.store.retention import Retention
from pearlgate.protocols.link import SECOND, Now
from support.config import base_config
from support.running import InProcess

_FORMAT_1 = Path(__file__).parents[2] / "tests/journal/format-1-days" / FILE_NAME
_ORDERS = 520  # enough for a cancel to be split
_STATE = 4  # a record's tables
# A whole start costs as much as a hundred readings, so it has few of the inputs.
_SHARES = {"preamble": 300, "days": 100, "opening": 330, "part": 220, "migration": 30}
_SHARES |= {"start": 18, "finish": 2}
DEEP = [f"{kind} {outcome}" for kind in _SHARES for outcome in ("read", "refused")]


async def write_sample(path, data_dir):
    """Two days. The second has a cancel in two records."""
    exchange = InProcess(base_config(), path, data_dir)
    await exchange.start()
    try:
        await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_order_size": 5000})
        await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
        trader = await exchange.trader("alpha-meo")
        for number in range(_ORDERS):
            trader.send_order(str(number), "buy", 1, "IBM", "10.00", "day", {})
        await trader.reports()
        gateway = exchange.server.gateway
        on_progress = gateway.members.on_progress

        def slowly():
            gateway.clock.now.steady -= SECOND
            on_progress()

        gateway.members.on_progress = slowly
        body = {"scope": "firm", "name": "ALPHA", "action": "cancel"}
        await exchange.call("POST", "/mass-cancel", body)
    finally:
        await exchange.close()


def _format_1_records():
    """Its first, and the two with which a later day begins."""
    payloads, offset = [], len(FORMAT_1)
    with closing(RecordFile(_FORMAT_1, os.O_RDONLY)) as file:
        while (payload := file.record(offset)) is not None:
            payloads.append(payload)
            offset += HEADER_SIZE + len(payload)
    days = [n for n, each in enumerate(payloads) if records.decode(each).tables().new_day]
    return [payloads[0], *payloads[days[1] : days[1] + 2]]


def _record(tables):
    return records.encode([0, 0, [], [["alpha-fix", 1, 0, [b"8=FIX"]]], tables, FORMAT])


class DaysTarget:
    def __init__(self, configuration, mutator, sample_dir):
        self._configuration, self._mutator = configuration, mutator
        self._dir = sample_dir.with_name("days-input")
        self._dir.mkdir()
        with closing(Log(sample_dir, read_only=True)) as log:
            payloads = [payload for _, payload, _ in log.scan(start_of(2))]
        tables = [records.decode(payload).tables() for payload in payloads]
        cut = max(n for n, each in enumerate(tables) if each.unfinished)
        self._opening, self._part = payloads[0], payloads[cut]
        self._before_part = preamble(2) + b"".join(map(framed, payloads[:cut]))
        terms = next(each.terms[0] for each in tables if each.terms)
        progress = next(row for row in tables[cut].progress if row.id == terms.id)
        # One order's share of that turn, which is small enough to read often.
        self._small_turn = [
            _record({"terms": [terms], "events": tables[cut].events[:1], "unfinished": 1}),
            _record({"progress": [progress], "unfinished": 2, "resumed": True}),
            _record({"counters": tables[0].opening.counters}),
        ]
        self._format_1 = _format_1_records()
        self._kinds = [kind for kind, share in _SHARES.items() for _ in range(share)]
        self._first = [*_SHARES] * 20  # so that a short run has the rare kinds too
        self.input = b""

    def run_one(self):
        kind = self._first.pop() if self._first else self._mutator.pick(self._kinds)
        try:
            getattr(self, f"_{kind}_input")()
        except UserError:
            return f"{kind} refused"
        return f"{kind} read"

    def _preamble_input(self):
        mutator, body = self._mutator, framed(self._small_turn[2])
        head = mutator.damage(preamble(mutator.pick((1, 2))))
        if mutator.random() < 0.6:
            head = mutator.overwrite(preamble(2)[:-4], len(FORMAT_1) - 2)
            head += crc32(head).to_bytes(4, "little")
        self._lay_out({FILE_NAME: head + body})
        self._read()

    def _days_input(self):
        """Files that are missing, cut, damaged or under one another's names."""
        mutator, body = self._mutator, framed(self._small_turn[2])
        names = [closed_name(1), closed_name(2), FILE_NAME, NEXT_NAME]
        files = {name: preamble(day) + body for day, name in enumerate(names, 1)}
        for _ in range(1 + mutator.below(2)):
            name, roll = mutator.pick([*files]), mutator.random()
            data = files.pop(name)
            if roll < 0.4:
                files[name] = mutator.damage(data) if data else data
            elif roll < 0.7:
                files[mutator.pick([*names, closed_name(0), closed_name(9)])] = data
        self._lay_out(files)
        with closing(open_to_write(self._dir, False)) as log:
            for _ in log.scan(log.first()):
                pass
            Retention(log, 1).delete_old_days()

    def _opening_input(self):
        self._lay_out({FILE_NAME: preamble(2) + self._mutated(self._opening, "opening")})
        self._read()

    def _part_input(self):
        self._lay_out({FILE_NAME: preamble(1) + self._with_one_mutated(self._small_turn)})
        self._read()

    def _start_input(self):
        self._lay_out({FILE_NAME: preamble(2) + self._mutated(self._opening, "opening")})
        self._start()

    def _finish_input(self):
        self._lay_out({FILE_NAME: self._before_part + self._mutated(self._part)})
        self._start()

    def _migration_input(self):
        old = FORMAT_1 + self._with_one_mutated(self._format_1)
        self._lay_out({FILE_NAME: old})
        try:
            open_to_write(self._dir, False).close()
        except UserError:
            left = {path.name: path.read_bytes() for path in self._dir.iterdir()}
            assert left == {FILE_NAME: old}, "a refused migration changed the directory"
            raise
        self._read()

    def _read(self):
        with closing(Log(self._dir, read_only=True)) as log:
            journal_state = JournalState()
            journal_state.state.end = log.first()
            journal_state.catch_up(log)

    def _start(self):
        with closing(open_to_write(self._dir, False)) as log:
            journal_state, _ = load_state(log)
            if journal_state.unfinished:
                finish_turn(log, journal_state)
                journal_state, _ = load_state(log)
            RestoredExchange(self._configuration, Recovery(journal_state, log.path), Now())

    def _with_one_mutated(self, payloads):
        at = self._mutator.below(len(payloads))
        return b"".join((self._mutated if n == at else framed)(p) for n, p in enumerate(payloads))

    def _mutated(self, payload, table=None):
        mutator, roll = self._mutator, self._mutator.random()
        if roll < 0.1:
            return mutator.damage(framed(payload))
        if roll < 0.55:
            return framed(mutator.damage(payload))
        value = msgspec.msgpack.decode(payload)
        if roll < 0.65:
            value = mutator.reshape(value)
        elif table:
            value[_STATE][table] = mutator.reshape(value[_STATE][table])
        else:
            value[_STATE] = mutator.reshape(value[_STATE])
        return framed(records.encode(value))

    def _lay_out(self, files):
        """A file is written over, since making one costs more than reading it."""
        for name in os.listdir(self._dir):
            if name not in files:
                os.unlink(f"{self._dir}/{name}")
        for name, self.input in files.items():
            descriptor = os.open(f"{self._dir}/{name}", os.O_WRONLY | os.O_CREAT)
            os.write(descriptor, self.input)
            os.ftruncate(descriptor, len(self.input))
            os.close(descriptor)
