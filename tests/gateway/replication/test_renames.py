"""A rename on a pair, by the guide's steps."""

import signal

from support.config import session_in
from support.nodes import move, until_same_journals


async def test_a_block_orders_and_messages_follow_a_rename_through_a_takeover(nodes, via):
    def rename(config):
        config["firms"][0]["name"] = "OMEGA"
        for session in config["sessions"]:
            if session["firm"] == "ALPHA":
                session["firm"] = "OMEGA"
        session_in(config, f"alpha-{via}")["name"] = "omega"
        drop = session_in(config, "alpha-drop")
        drop["covers"] = ["omega" if name == f"alpha-{via}" else name for name in drop["covers"]]

    first, second = await nodes.pair()
    alpha = await first.trader(f"alpha-{via}")
    assert await alpha.buy("B1", 300, "IBM", "10.00") == ["accepted B1"]
    await alpha.client.drop()
    await first.until_disconnected(f"alpha-{via}")
    await (await first.trader("bravo-fix")).sell("S1", 100, "IBM", "10.00")
    await first.call("POST", "/mass-cancel", {"scope": "firm", "name": "ALPHA", "action": "block"})
    await until_same_journals(first, second)
    for node in (second, first):
        await node.stop()

    first = await nodes.start("a", "primary", edit=rename)
    second = await nodes.start("b", "standby", edit=rename)  # the stream brings it the rename
    await until_same_journals(first, second)
    await first.stop(signal.SIGKILL)
    await second.until("primary")
    assert await move(alpha, second) == ["traded B1 100@10.00"]
    assert await alpha.buy("B2", 100, "IBM", "10.00") == ["rejected B2 L"]
    (order,) = (await second.get("/orders", "alpha"))["items"]
    assert (order["firm"], order["session"], order["leaves"]) == ("OMEGA", "omega", 200)
    assert await alpha.cancel("C1", "B1", "IBM") == ["cancelled B1 U"]
    await first.start()
    await first.until("standby")
    await second.stop()
    await first.until("primary")
    assert [each["name"] for each in await first.get("/blocks")] == ["OMEGA"]
