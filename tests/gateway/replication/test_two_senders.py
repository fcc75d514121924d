"""Trading's thread and the leader's both append. Each record must be stored once, in order."""

import asyncio
import random
import time
from contextlib import AsyncExitStack
from unittest.mock import Mock

import pytest

from pearlgate.gateway.network.acknowledgement import OutputHold
from pearlgate.gateway.replication import leader as leaders
from pearlgate.gateway.replication.appender import Appender
from pearlgate.gateway.replication.connection import NoAnswer
from pearlgate.gateway.replication.entries import EMPTY, PIECE_BYTES, Assembly, unpack
from pearlgate.gateway.replication.follower import Follower
from pearlgate.gateway.replication.leader import Leader
from pearlgate.gateway.replication.shared import Replication
from pearlgate.gateway.replication.status import Status
from pearlgate.gateway.replication.thread import ReplicationThread
from pearlgate.gateway.replication.unstored import Unstored
from pearlgate.gateway.settings.load import load_configuration
from support.config import SYMBOLS, write_config
from support.nodes import eventually


class Primary:
    """Its replication alone. The test's loop is trading's."""

    async def start(self, stack, configuration, folder):
        self.shared = shared = Replication(configuration, folder, Status())
        self.thread = thread = ReplicationThread()
        await stack.enter_async_context(thread.running())
        stack.push_async_callback(lambda: thread.run(shared.close()))
        self.log, self.leader = await thread.run(self._claim())
        stack.callback(self.log.close)
        self.hold, appender = self.leader.hold, Appender(shared, self.leader, self.log)
        self.leading = asyncio.create_task(thread.run(self.leader.lead()))
        stack.push_async_callback(self.resign)
        await stack.enter_async_context(appender.running())
        await eventually(lambda: asyncio.sleep(0, appender.is_ready))

    async def _claim(self):
        mirror, claim = await Follower(self.shared, False, lambda: None).until_claimed()
        leader = Leader(self.shared, claim, mirror.log, 0)
        await leader.begin(mirror.log)
        return mirror.log, leader

    async def resign(self):
        if not self.leading.cancelled():
            self.leader.resign()
            await asyncio.wait_for(self.leading, 30)

    def after_tradings_append(self, action):
        """The entry is stored by then, and trading's thread has yet to learn of it."""
        append = self.shared.trading_stream.append

        async def append_then_act(entry):
            is_stored = await append(entry)
            await action()
            return is_stored

        self.shared.trading_stream.append = append_then_act

    def busy_until_acknowledged(self):
        deadline = time.monotonic() + 30
        while self.hold.acknowledged < self.log.end:
            assert time.monotonic() < deadline
            time.sleep(0.005)

    async def stored(self):
        await eventually(lambda: asyncio.sleep(0, self.hold.acknowledged == self.log.end))
        records, assembly, stream = [], Assembly(), self.shared.stream
        for number in await self.thread.run(stream.kept()):
            entry = await self.thread.run(stream.get(number))
            if (data := assembly.add(entry)) is not None:
                records += unpack(entry, data).records
        assert self.shared.status.stored == len(records)
        return records


@pytest.fixture
def lease_seconds():
    return 600


@pytest.fixture
async def primary(nodes, config, tmp_path, lease_seconds):
    config["replication"] = {"servers": [nodes.url], "lease_seconds": lease_seconds}
    configuration = load_configuration(write_config(tmp_path, config, SYMBOLS))
    async with AsyncExitStack() as stack:
        primary = Primary()
        await primary.start(stack, configuration, tmp_path / "data")
        yield primary


async def test_a_long_command_does_not_keep_its_records_back(primary):
    for record in (b"first part", b"second part"):
        primary.log.append(record)
        primary.busy_until_acknowledged()
    assert await primary.stored() == [b"first part", b"second part"]


async def long_command(primary):
    primary.log.append(b"meanwhile")
    primary.busy_until_acknowledged()


async def lost_answer(primary):
    primary.log.append(b"meanwhile")
    raise NoAnswer("lost")


async def silence(primary):
    primary.log.append(b"meanwhile")
    await asyncio.Event().wait()


@pytest.mark.parametrize("mishap", [long_command, lost_answer, silence])
@pytest.mark.parametrize(("lease_seconds", "patience"), [(600, 0.1), (2, 600)])
async def test_the_leader_finishes_an_append_that_trading_began(
    primary, mishap, patience, monkeypatch
):
    """When its patience ends or a renewal is due, whichever is first."""
    monkeypatch.setattr(leaders, "_PATIENCE_SECONDS", patience)
    records, began = [], asyncio.Event()

    async def once():
        if not began.is_set():
            began.set()
            await mishap(primary)

    primary.after_tradings_append(once)
    while not began.is_set():  # on a busy machine, the leader may be first
        records.append(b"turn")
        primary.log.append(b"turn")
        await primary.stored()
    assert await primary.stored() == [*records, b"meanwhile"]


async def test_an_answer_that_comes_after_the_term_gives_no_lease(primary):
    ended = asyncio.Event()

    async def end_term():
        primary.leading.cancel()
        await asyncio.wait([primary.leading])
        ended.set()

    primary.after_tradings_append(end_term)
    while not ended.is_set():
        primary.log.append(b"turn")
        await asyncio.sleep(0.05)
    assert not primary.hold.has_lease()


async def test_a_second_answer_to_an_entry_does_not_count_for_the_next(primary):
    hold = OutputHold(Mock(end=EMPTY, flushed=EMPTY), is_replicated=True)
    unstored = Unstored(primary.shared, primary.leader.unstored.last, hold)
    unstored.add(EMPTY, b"first")
    first, end = unstored.next_entry(), EMPTY + 12 + len(b"first")
    unstored.on_stored(first)
    unstored.add(end, b"second")
    second = unstored.next_entry()
    unstored.on_stored(first)
    assert hold.acknowledged == end and unstored.next_entry(patience=0) == second


async def test_records_are_stored_once_however_the_threads_take_turns(primary):
    chance, records = random.Random(1), []

    async def sometimes_slow():
        if chance.random() < 0.05:
            await asyncio.sleep(0.13)

    primary.after_tradings_append(sometimes_slow)
    for number in range(400):
        records.append(chance.randbytes(2 * PIECE_BYTES if number % 150 == 75 else 50))
        primary.log.append(records[-1])
        time.sleep(chance.choice([0, 0, 0, 0.001, 0.004]))
        await asyncio.sleep(chance.choice([0, 0, 0.001, 0.005]))
    assert await primary.stored() == records
