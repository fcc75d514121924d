"""A stream of format 2, as release 0.1.0 left it when its primary was killed.

It had the tests' base configuration. On 2 March, ALFA bought 100 IBM from BRVO and ALFB was blocked.
That day is in the archive. On 3 March, ALFA bid for 300 and 100 at 10.00, and BRVO sold 100 at
10.00 and offered 200 at 10.05. `views` holds what that release's API then answered.
"""

import json
from base64 import b64decode
from pathlib import Path

import msgspec

from pearlgate.gateway.replication.entries import Entry, unpack
from support.nodes import until_same_journals
from support.streams import load_streams, saved_streams
from support.trader import FixTrader

RELEASED = json.loads(Path(__file__).with_name("stream-format-2.json").read_text())


def formats(messages):
    return [msgspec.msgpack.decode(b64decode(each["data"]))[0] for each in messages]


async def test_a_new_node_takes_it_over_whole_and_trades_on(nodes):
    await load_streams(nodes, RELEASED["streams"])
    node = await nodes.start("a", "primary")
    for path in ("/orders", "/trades"):
        found, were = (await node.get(path))["items"], RELEASED["views"][path]["items"]
        assert [{key: a[key] for key in b} for a, b in zip(found, were, strict=True)] == were
    assert [each["name"] for each in await node.get("/blocks")] == ["ALFB"]
    assert sorted(node.journals()) == ["journal-000001.pgj", "journal.pgj"]
    messages = [*RELEASED["streams"]["pearlgate-archive"], *RELEASED["streams"]["pearlgate"]]
    entries = [msgspec.msgpack.decode(b64decode(each["data"]), type=Entry) for each in messages]
    records = [record for e in entries if e.data for record in unpack(e, e.data).records]
    journals = b"".join(node.journals().values())
    assert len(records) > 20 and all(record in journals for record in records)

    alpha = FixTrader(node.client("alpha-fix"))
    alpha.client.next_out = RELEASED["fix_next_out"]
    assert await alpha.reconnect() == [
        *("accepted B1", "accepted B2", "traded B1 100@10.00", "rejected NO L")
    ]
    assert await alpha.buy("NO2", 100, "IBM", "10.00", mpid="ALFB") == ["rejected NO2 L"]
    await (await node.trader("bravo-fix")).sell("S3", 300, "IBM", "10.00")
    assert await alpha.reports() == ["traded B1 200@10.00", "traded B2 100@10.00"]
    assert [each["id"] for each in (await node.get("/trades"))["items"]] == [2, 3, 4]

    second = await nodes.start("b", "standby")  # it reads both formats from one stream
    await until_same_journals(node, second)
    await node.stop()
    await second.until("primary")
    assert await second.book("IBM") == ([], ["200@10.05"])
    await second.stop()
    released, now = RELEASED["streams"]["pearlgate"], (await saved_streams(nodes))["pearlgate"]
    assert set(formats(released)) == {2}
    # Release 0.1.0 stops at an entry whose first field is above 2.
    assert set(formats(e for e in now if e["sequence"] > released[-1]["sequence"])) == {3}
