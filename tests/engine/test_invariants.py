"""Every order type, mixed with a moving market, and checked after every step."""

import os
import re
from collections import Counter

import pytest

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model.commands import Advance, BeginDay
from pearlgate.engine.model.terms import NO_RARE_TERMS
from pearlgate.gateway.node.wiring import open_gateway
from pearlgate.journal.store import records
from pearlgate.settings.load import load_configuration
from support.bare_engine import Tap
from support.config import START_NS, write_config
from support.flow import Flow, submit
from support.referee import Referee

SEEDS = int(os.environ.get("PEARLGATE_SEEDS", 60))  # raise it for a longer hunt
STEPS = 400


@pytest.fixture
def configuration(tmp_path):
    return load_configuration(write_config(tmp_path))


def play(configuration, seed, referee, hear=None):
    flow = Flow(seed)
    exchange = Exchange(configuration.directory, configuration.parameters)
    exchange.report_to(Tap(hear or referee.hear))
    referee.watch(exchange)
    now = START_NS - flow.eventful * (seed % 14 - 6) * 3600 * 10**9  # from 03:00 to 15:00
    exchange.run(BeginDay(), now)
    for step in range(STEPS):
        now += flow.pause()
        while True:
            due = exchange.next_due()
            command = Advance() if due <= now else flow.next(exchange)
            yield step, command
            exchange.run(command, min(due, now))
            referee.check()
            if due > now:
                break


@pytest.mark.timeout(SEEDS * 4)
def test_the_invariants_hold_after_every_step(configuration):
    seen = Counter()
    for seed in range(SEEDS):
        referee, step = Referee(), 0
        try:
            for step, _ in play(configuration, seed, referee):  # noqa: B007
                pass
        except Exception as error:
            error.add_note(f"seed {seed}, step {step}")
            raise
        seen += referee.seen
    assert NO_RARE_TERMS.is_empty(), "something wrote to the terms that plain orders share"
    # The flow must really reach what it is meant to test.
    rare = [
        "Executed",
        "Replenished",
        "Shifted",
        "slid",
        "held",
        "locked inside",
        "through the ABBO",
    ]
    rare += ["routed fill", "crossed", "banded", "restricted", "ModifyPending", "CancelRefused"]
    assert [name for name in [*rare, *"CEGIJKMRSU12347$"] if seen[name] < 3] == []


def bytes_sent(configuration, folder, seed, restart_every):
    flow, gateway = Flow(seed), open_gateway(configuration, folder)
    for step in range(1, STEPS + 1):
        gateway.clock.manual_time = gateway.clock.now.market + flow.pause()
        gateway.sequencer.turn(Advance())
        submit(gateway, flow.next(gateway.exchange))
        assert not gateway.sequencer.failed.is_set()
        if step % restart_every == 0:
            gateway.sequencer.stop()
            gateway.close()
            gateway = open_gateway(configuration, folder)
    gateway.sequencer.stop()
    sent = [
        message
        for _, payload, _ in gateway.journal.log.scan(gateway.journal.log.first())
        for each in records.decode(payload).sent
        for message in each.messages
    ]
    gateway.close()
    # SendingTime follows the real clock, and the checksum follows it.
    return [re.sub(rb"\x01(52|10)=[^\x01]*", b"", m) if m[:2] == b"8=" else m for m in sent]


@pytest.mark.parametrize("seed", range(max(SEEDS // 10, 3)))
async def test_the_same_input_gives_the_same_bytes_even_across_restarts(
    configuration, tmp_path, seed
):
    straight = bytes_sent(configuration, tmp_path / "straight", seed, STEPS)
    assert len(straight) > 2 * STEPS
    assert bytes_sent(configuration, tmp_path / "restarted", seed, 13) == straight
