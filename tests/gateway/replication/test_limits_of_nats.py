"""Small messages and full streams. None of them may end in silence."""

import random
import signal

import pytest

from pearlgate.clients import Disconnected
from pearlgate.testing.nats_server import running_nats
from support.config import SYMBOLS
from support.nodes import until_same_journals
from support.streams import SUBJECTS

CHANCE = random.Random(1)
# Their record does not compress to 64 KiB.
MANY_SYMBOLS = SYMBOLS + "".join(f"S{n},Q,{CHANCE.randrange(1, 10**5)}.25,\n" for n in range(4000))


def limited_nats(folder, line):
    (folder / "nats.conf").write_text(line)
    return running_nats(folder / "limited", "--config", str(folder / "nats.conf"))


async def limit_streams(nodes, *names, **limits):
    async with nodes.jetstream() as jetstream:
        for name in names:
            options = {"allow_direct": True, "discard": "new"} | limits
            await jetstream.add_stream(name=name, subjects=[SUBJECTS[name]], **options)


async def send_orders(node, count):
    trader = await node.trader("alpha-meo")
    for _ in range(count):
        trader.send_order(f"{CHANCE.getrandbits(72):x}", "buy", 100, "IBM", "10.00", "day", {})
    return len(await trader.reports())


async def trade_and_fail_over(nodes, orders, **options):
    first = await nodes.start("a", "primary", lease_seconds=3, **options)
    assert await send_orders(first, orders) == orders
    second = await nodes.start("b", "standby", **options)
    await until_same_journals(first, second)
    await first.stop(signal.SIGKILL)
    await second.until("primary")
    assert await second.book("IBM") == ([f"{orders * 100}@10.00"], [])


async def test_6000_orders_in_one_write_pass_a_max_payload_of_64_kib(nodes, config, tmp_path):
    config["exchange"]["snapshot_bytes"] = 200_000  # so the archive meets the limit too
    with limited_nats(tmp_path, "max_payload: 65536") as nodes.url:
        await trade_and_fail_over(nodes, 6000, symbols=MANY_SYMBOLS)
        assert (await nodes.stream_state("pearlgate-archive")).messages > 1


@pytest.mark.parametrize("limit", [{"max_msg_size": 8192}, {"max_bytes": 200_000}, {"max_msgs": 8}])
async def test_a_streams_own_limits_are_kept_to(nodes, limit):
    await limit_streams(nodes, *(SUBJECTS if "max_msg_size" in limit else ["pearlgate"]), **limit)
    await trade_and_fail_over(nodes, 2000)


async def test_a_limit_that_is_too_small_is_refused_at_the_start(nodes, tmp_path):
    with limited_nats(tmp_path, "max_payload: 2048") as nodes.url:
        assert "max_payload must be at least 8192" in await nodes.make("a").refusal()


async def test_with_no_room_left_the_primary_stops_and_says_why(nodes):
    await limit_streams(nodes, *SUBJECTS, max_bytes=40_000)
    node = await nodes.start("a", "primary")
    with pytest.raises((Disconnected, ConnectionError)):
        await send_orders(node, 6000)
    assert await node.process.wait() == 1
    assert "stream pearlgate has no room for the journal" in node.stderr.read_text()
