"""A restart changes no queue, hidden shares included, and nothing that follows it."""

import re
import tempfile
from collections import Counter
from itertools import cycle
from pathlib import Path

import pytest

from pearlgate.engine.model.commands import Advance
from pearlgate.gateway.node.wiring import open_gateway
from pearlgate.journal.recovery import snapshot
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import SNAPSHOT_NAME
from support.flow import submit
from support.script import (
    STATES,
    Player,
    Step,
    command_of,
    hold,
    plant_fault,
    queues,
    seeds,
    states,
    write_script,
)

LENGTH, EVERY = 300, 14
SEEDS = seeds(4)
WAYS = ("clean", "crash", "snapshot")


def with_restarts(configuration, script):
    """They come more often while shares are away, which is seldom and has the most to store."""
    restarted, ways, player = [], cycle(WAYS), Player(configuration)
    for index, step in enumerate(script, 1):
        restarted.append(step)
        player.play(step)
        if index % (2 if "routed" in states(player.exchange) else EVERY) == 0:
            restarted.append(Step(step.time, "restart", {"way": next(ways)}))
    return restarted


class Run:
    """An exchange with a journal, and no sockets."""

    def __init__(self, configuration, folder):
        self._configuration, self._folder = configuration, folder
        self.gateway = open_gateway(configuration, folder)

    def play(self, step):
        """Returns the messages that the step sent."""
        gateway, log = self.gateway, self.gateway.journal.log
        start, gateway.clock.manual_time = log.end, step.time
        gateway.sequencer.turn(Advance())
        if step.kind != "restart":
            submit(gateway, command_of(step, gateway.directory))
        assert not gateway.sequencer.failed.is_set(), gateway.sequencer.failure
        return self.sent_since(start)

    def restart(self, way):
        """A clean start has the last snapshot and the journal since. A crash has no snapshot."""
        end = self.gateway.journal.log.end
        if way == "clean":
            self.gateway.sequencer.stop()
        self.gateway.close()
        if way == "snapshot":
            snapshot.take(self._folder, end)
        self.gateway = open_gateway(self._configuration, self._folder)
        if way == "snapshot":
            assert snapshot.load_state(self.gateway.journal.log)[1] == end
        elif way == "clean":
            (self._folder / SNAPSHOT_NAME).unlink(missing_ok=True)
        return self.sent_since(end)

    def priorities(self):
        """The times count too, since they decide queues that are yet to form, as at a re-opening."""
        exchange = self.gateway.exchange
        orders = exchange.orders.by_id.values()
        times = {each.client_id: (each.timestamp, each.displayed_timestamp) for each in orders}
        return queues(exchange), times

    def sent_since(self, start):
        sent = [
            message
            for _, payload, _ in self.gateway.journal.log.scan(start)
            for each in records.decode(payload).sent
            for message in each.messages
        ]
        # SendingTime follows the real clock, and the checksum follows it.
        return [re.sub(rb"\x01(52|10)=[^\x01]*", b"", m) if m[:2] == b"8=" else m for m in sent]


def difference(configuration, script, seen, faulty=False):
    with tempfile.TemporaryDirectory() as folder:
        straight, restarted = (Run(configuration, Path(folder, name)) for name in "ab")
        try:
            for index, step in enumerate(script):
                expected, sent = straight.play(step), restarted.play(step)
                if step.kind == "restart":
                    seen.update([step.args["way"], *states(restarted.gateway.exchange)])
                    sent += restarted.restart(**step.args)
                    if faulty:
                        plant_fault(restarted.gateway.exchange, sell=False)
                seen["messages"] += len(sent)
                wanted = straight.priorities(), expected
                if (got := (restarted.priorities(), sent)) != wanted:
                    return index, f"straight: {wanted}\nrestarted: {got}"
        finally:
            straight.gateway.close()
            restarted.gateway.close()
    return None


@pytest.mark.timeout(120 + 5 * len(SEEDS))
async def test_a_restart_changes_nothing(configuration):
    seen = Counter()
    for seed in SEEDS:
        script = with_restarts(configuration, write_script(configuration, seed, LENGTH))
        hold(seed, script, lambda steps: difference(configuration, steps, seen))
    assert [name for name in [*STATES, *WAYS] if not seen[name]] == []
    assert seen["messages"] > 2 * LENGTH * len(SEEDS)


async def test_a_place_that_a_restart_loses_is_found(configuration):
    script = with_restarts(configuration, write_script(configuration, 0, LENGTH))
    assert difference(configuration, script, Counter(), faulty=True)
