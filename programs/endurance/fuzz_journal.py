"""Mutated journals and snapshots into the code that a start runs on them."""

import os
import struct
from contextlib import closing
from zlib import crc32

import msgspec

from pearlgate.errors import UserError
from pearlgate.gateway.sequencer.restored import RestoredExchange
from pearlgate.journal.recovery import snapshot
from pearlgate.journal.recovery.recovery import Recovery
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.schema.tables import State
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import (
    FILE_NAME,
    FIRST_OFFSET,
    SNAPSHOT_NAME,
    offset_at,
    position_at,
    start_of,
)
from pearlgate.journal.store.flush_mark import erase_mark
from pearlgate.journal.store.index import Index
from pearlgate.journal.store.log import Log
from pearlgate.protocols.link import Now
from support.busy_day import trade_some_of_everything
from support.config import base_config
from support.running import InProcess

DEEP = ["records read", "records refused", "start recovered", "snapshot passed over"]
_STATE = 4  # a record's tables
_decode_past = msgspec.msgpack.Decoder(tuple[State, dict]).decode


async def write_sample(path, data_dir):
    exchange = InProcess(base_config(), path, data_dir)
    await exchange.start()
    try:
        await trade_some_of_everything(exchange)
    finally:
        await exchange.close()
    snapshot.take(data_dir, position_at(1, (data_dir / FILE_NAME).stat().st_size))


def framed(payload):
    length = struct.pack("<I", len(payload))
    return length + struct.pack("<II", crc32(length), crc32(payload)) + payload


class JournalTarget:
    """A whole start is slow, so most inputs are two records, read on top of the state before them."""

    def __init__(self, configuration, mutator, data_dir):
        self._configuration, self._mutator, self._dir = configuration, mutator, data_dir
        self._snapshot_path = data_dir / SNAPSHOT_NAME
        self._snapshot = self._snapshot_path.read_bytes()
        self._snapshot_path.unlink()
        erase_mark(data_dir)  # or every input that is shorter than the sample would be refused
        self._journal = (data_dir / FILE_NAME).read_bytes()
        self._log, self._records, journal_state = Log(data_dir, read_only=True), [], JournalState()
        for position, payload, after in self._log.scan(self._log.first()):
            before = records.encode((journal_state.state, journal_state.index.rows()))
            self._records.append((offset_at(position), payload, offset_at(after), before))
            journal_state.add(records.decode(payload), position, after)
        self._fd = os.open(self._log.path, os.O_WRONLY)
        self.input = b""

    def run_one(self):
        roll = self._mutator.random()
        what = "records" if roll < 0.97 else "start" if roll < 0.99 else "snapshot"
        try:
            return f"{what} {getattr(self, f'_{what}_input')()}"
        except UserError:
            return f"{what} refused"

    def _records_input(self):
        at = self._mutator.below(len(self._records))
        _, payload, after, before = self._records[at]
        end = self._records[min(at + 1, len(self._records) - 1)][2]
        self._write(
            self._journal[:FIRST_OFFSET] + self._mutated(payload) + self._journal[after:end]
        )
        state, index = _decode_past(before)
        state.end = start_of(1)
        with closing(Log(self._dir, read_only=True)) as log:
            JournalState(state, Index(index)).catch_up(log)
        return "read" if offset_at(state.end) == len(self.input) else "read to a torn end"

    def _start_input(self):
        mutator, journal = self._mutator, self._journal
        position, payload, after, _ = mutator.pick(self._records)
        if mutator.random() < 0.02:
            self._write(mutator.damage(journal[:FIRST_OFFSET]) + journal[FIRST_OFFSET:])
        else:  # a later record would often put right what the mutation did
            end = after if mutator.random() < 0.5 else len(journal)
            self._write(journal[:position] + self._mutated(payload) + journal[after:end])
        self._start()
        return "recovered"

    def _snapshot_input(self):
        mutator, head = self._mutator, self._snapshot.index(b"\n") + 1
        self._write(self._journal)
        if mutator.random() < 0.2:
            self.input = mutator.damage(self._snapshot)
        else:
            payload = self._mutated_payload(self._snapshot[head + 4 :], "state")
            self.input = self._snapshot[:head] + struct.pack("<I", crc32(payload)) + payload
        self._snapshot_path.write_bytes(self.input)
        try:
            return "used" if self._start() > start_of(1) else "passed over"
        finally:
            self._snapshot_path.unlink(missing_ok=True)

    def _start(self):
        with closing(Log(self._dir, read_only=True)) as log:
            journal_state, covered = snapshot.load_state(log)
            RestoredExchange(self._configuration, Recovery(journal_state, log.path), Now())
        return covered

    def _mutated(self, payload):
        if self._mutator.random() < 0.25:
            return self._mutator.damage(framed(payload))
        return framed(self._mutated_payload(payload, _STATE))

    def _mutated_payload(self, payload, richest):
        if self._mutator.random() < 0.6:
            return self._mutator.damage(payload)
        value = msgspec.msgpack.decode(payload)
        value[richest] = self._mutator.reshape(value[richest])
        return records.encode(value)

    def _write(self, data):
        self.input = data
        os.pwrite(self._fd, data, 0)
        os.ftruncate(self._fd, len(data))
