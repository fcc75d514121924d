"""A power cut takes the end of the stream, or of a node's journal."""

import re
import shutil
import signal
from pathlib import Path

import pytest

from support.nodes import move, until_same_journals
from support.streams import load_streams, saved_streams

ROOT = Path(__file__).parents[3]


def assert_erases_nothing(said):
    assert not re.search(r"--fresh|erase|delete (the stream|this|that)", said, re.IGNORECASE), said


@pytest.fixture
async def after_a_cut(nodes, config):
    """Node a has told a client of order LOST, which NATS and node b lack. Node c has it too."""
    config["exchange"]["snapshot_bytes"] = 2048
    ahead, behind = await nodes.pair()
    await (trader := await ahead.trader("alpha-fix")).buy("KEPT", 100, "IBM", "10.00")
    await until_same_journals(ahead, behind)
    for node in (behind, ahead):
        await node.stop()
    streams = await saved_streams(nodes)
    await ahead.start()
    await move(trader, ahead)
    assert await trader.buy("LOST", 100, "IBM", "10.01") == ["accepted LOST"]
    level = await nodes.start("c", "standby")
    await until_same_journals(ahead, level)
    for node in (level, ahead):
        await node.stop(signal.SIGKILL)
    await load_streams(nodes, streams)
    return ahead, behind, level, trader


async def test_the_last_primary_gives_the_stream_what_it_lost(after_a_cut):
    ahead, behind, level, trader = after_a_cut
    journals = level.journals()
    said = await level.refusal()  # for all that it knows, the primary has more
    assert "Start the node that was last the primary" in said and level.journals() == journals
    assert_erases_nothing(said)
    for node, role in [(ahead, "primary"), (behind, "standby"), (level, "standby")]:
        await node.start()
        await node.until(role)
    await until_same_journals(ahead, behind, level)
    await level.stop()
    await ahead.stop(signal.SIGKILL)
    await behind.until("primary")
    assert await move(trader, behind) == []
    assert await behind.book("IBM") == (["100@10.01", "100@10.00"], [])


@pytest.mark.parametrize("rolls", [False, True])
async def test_if_the_node_with_less_starts_first_the_other_keeps_its_journal(
    nodes, after_a_cut, rolls
):
    """After a roll, the records at which they part are only in the archive."""
    ahead, behind, _, trader = after_a_cut
    await behind.start()
    await behind.until("primary")
    if rolls:
        last = (await nodes.stream_state()).last_seq
        await behind.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
        while (await nodes.stream_state()).first_seq <= last:
            await behind.health()
    await behind.stop()
    journals = ahead.journals()
    said = await ahead.refusal()
    assert "this is their only copy" in said and ahead.journals() == journals
    assert_erases_nothing(said)

    (ahead.data_dir / "replica").unlink()  # the way on that it gives
    again = await nodes.start("a", "primary", stream="second")
    await until_same_journals(again, await nodes.start("d", "standby", stream="second"))
    assert await move(trader, again) == []
    assert await again.book("IBM") == (["100@10.01", "100@10.00"], [])


@pytest.mark.parametrize("keeps_its_place", [False, True])
async def test_a_primary_that_lost_its_unflushed_end_gets_it_back(nodes, tmp_path, keeps_its_place):
    """NATS may store a record, and the file `replica` say so, before the journal is flushed."""
    node = await nodes.start("a", "primary")
    trader = await node.trader("alpha-fix")
    await trader.buy("B1", 100, "IBM", "10.00")
    flushed = shutil.copytree(node.data_dir, tmp_path / "flushed", ignore=lambda *_: ["replica"])
    place = (node.data_dir / "replica").read_bytes()
    await trader.buy("B2", 100, "IBM", "10.01")
    await node.stop(signal.SIGKILL)
    place = (node.data_dir / "replica").read_bytes() if keeps_its_place else place
    shutil.rmtree(node.data_dir)
    (flushed.rename(node.data_dir) / "replica").write_bytes(place)
    await node.start()
    await node.until("primary")
    assert await move(trader, node) == []
    assert await node.book("IBM") == (["100@10.01", "100@10.00"], [])
    await until_same_journals(node, await nodes.start("b", "standby"))


def test_no_message_of_replication_advises_erasing():
    gateway = ROOT / "pearlgate/gateway"
    for path in [*gateway.glob("replication/*.py"), *gateway.glob("node/*.py")]:
        assert "--fresh" not in path.read_text(), path
