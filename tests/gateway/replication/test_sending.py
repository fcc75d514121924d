"""The one sender. Each record must be stored once and in order, and a slow turn keeps the lease."""

import asyncio
import ctypes
import random
import time
from contextlib import AsyncExitStack

import pytest

from pearlgate.gateway.network.hold import lease_clock
from pearlgate.gateway.replication.connection import NoAnswer
from pearlgate.gateway.replication.entries import Reassembler, unpack
from pearlgate.gateway.replication.follower import Follower
from pearlgate.gateway.replication.leader import Leader
from pearlgate.gateway.replication.shared import Replication
from pearlgate.runtime.loop_thread import LoopThread
from pearlgate.settings.load import load_configuration
from support.config import SYMBOLS, write_config
from support.nodes import eventually


def compiled_work(seconds):
    """Like a compiled loop, this keeps the interpreter's lock from every other thread."""
    ctypes.PyDLL(None).usleep(int(seconds * 1e6))


class Primary:
    """Its replication alone. The test's loop is trading's."""

    async def start(self, stack, configuration, folder):
        self.shared = shared = Replication(configuration, folder)
        self.thread = thread = LoopThread("replication", asyncio.new_event_loop())
        await stack.enter_async_context(thread.running())
        stack.push_async_callback(lambda: thread.run(shared.close()))
        self.log, self.leader = await thread.run(self._claim(asyncio.get_running_loop()))
        stack.callback(self.log.close)
        self.hold = self.leader.hold
        self.leading = asyncio.create_task(thread.run(self.leader.lead()))
        stack.push_async_callback(self.resign)

    async def end_start(self):
        self.leader.end_start()
        self.log.append(b"start")
        assert (await self.stored())[-1] == b"start"

    async def _claim(self, trading_loop):
        follower = Follower(self.shared, False, lambda: None)
        claim = await follower.until_claimed()
        leader = Leader(self.shared, claim, trading_loop)
        await leader.begin()
        return claim.copy.log, leader

    async def resign(self):
        if not self.leading.cancelled():
            self.leader.resign()
            await asyncio.wait_for(self.leading, 30)

    def after_each_append(self, action):
        """The entry is stored by then, and the leader has yet to learn of it."""
        append = self.shared.stream.append

        async def append_then_act(entry):
            is_stored = await append(entry)
            await action()
            return is_stored

        self.shared.stream.append = append_then_act

    def busy_until_acknowledged(self):
        deadline = time.monotonic() + 30
        while self.hold.acknowledged < self.log.end:
            assert time.monotonic() < deadline
            time.sleep(0.005)

    async def stored(self):
        await eventually(lambda: asyncio.sleep(0, self.hold.acknowledged == self.log.end))
        records, reassembler, stream = [], Reassembler(), self.shared.stream
        for number in await self.thread.run(stream.kept()):
            entry = await self.thread.run(stream.get(number))
            if (data := reassembler.add(entry)) is not None:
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


async def test_records_are_stored_once_though_answers_are_slow_or_lost(primary):
    chance, mishaps, records = random.Random(1), random.Random(2), []

    async def mishap():
        await asyncio.sleep(mishaps.choice([0, 0, 0, 0.01]))
        if mishaps.random() < 0.2:
            raise NoAnswer("lost")

    primary.after_each_append(mishap)
    for number in range(400):
        records.append(chance.randbytes(2**20 if number % 150 == 75 else 50))
        primary.log.append(records[-1])
        time.sleep(chance.choice([0, 0, 0, 0.001, 0.004]))
        await asyncio.sleep(chance.choice([0, 0, 0.001, 0.005]))
    assert await primary.stored() == records


async def test_a_term_that_has_ended_has_no_lease(primary):
    assert primary.hold.has_lease()
    primary.leading.cancel()
    await asyncio.wait([primary.leading])
    assert not primary.hold.has_lease()


@pytest.mark.parametrize("lease_seconds", [0.5])
async def test_a_start_that_keeps_the_sender_waiting_keeps_the_lease(primary):
    compiled_work(2)
    assert primary.hold.has_lease()
    await primary.end_start()
    assert primary.hold.lease_ends < lease_clock() + 0.5


@pytest.mark.parametrize("lease_seconds", [2])
async def test_a_long_turn_that_seldom_lets_the_sender_run_keeps_the_lease(primary):
    await primary.end_start()
    for _ in range(8):
        compiled_work(0.6)
        assert primary.hold.has_lease()
        primary.log.append(b"part")
    assert await primary.stored() == [b"start", *[b"part"] * 8]


async def test_a_limit_that_is_lowered_midway_gives_smaller_pieces(primary, nodes):
    async with nodes.jetstream() as jetstream:
        config = (await jetstream.stream_info("pearlgate")).config
        await jetstream.update_stream(config.evolve(max_msg_size=10_000))
    record = random.Random(1).randbytes(100_000)
    primary.log.append(record)
    assert await primary.stored() == [record]
