"""Cancel on disconnect and on system failure, for a drop copy session."""

import signal

import pytest

from support.config import session_in
from support.fix_wire import pick, replies


@pytest.fixture
def config(config):
    session_in(config, "alpha-drop")["acod"] = True
    return config


async def lose(exchange, drop, name="alpha-drop"):
    await drop.drop()
    await exchange.until_disconnected(name)


async def test_a_loss_cancels_and_blocks_until_it_is_back(exchange, alpha):
    drop, other = await exchange.login("alpha-drop"), await exchange.trader("alpha-meo-acod")
    await alpha.buy("A", 100, "IBM", "9.99")
    await alpha.buy("B", 100, "IBM", "10.00", mpid="ALFB")
    await other.buy("O", 100, "IBM", "9.98")
    await replies(drop)
    await lose(exchange, drop)
    assert await alpha.reports() == ["cancelled B 5", "cancelled A 5"]
    assert await alpha.buy("C", 100, "IBM", "10.00") == ["rejected C 8"]
    assert await other.buy("P", 100, "IBM", "9.98") == ["accepted P"]
    assert [(each["source"], each["name"]) for each in await exchange.get("/blocks")] == [
        ("drop_copy", "alpha-fix"),
        ("drop_copy", "alpha-meo"),
    ]
    await drop.logon()
    await drop.until_recovered()
    assert [pick(m, 150, 11) for m in await replies(drop)] == [("4", "B"), ("4", "A")]
    assert await alpha.buy("D", 100, "IBM", "10.00") == ["accepted D"]
    assert await exchange.get("/blocks") == []


async def test_nothing_is_blocked_before_its_first_logon(alpha):
    assert await alpha.buy("A", 100, "IBM", "10.00") == ["accepted A"]


async def test_without_acod_a_loss_changes_nothing(config, start):
    del session_in(config, "alpha-drop")["acod"]
    exchange = await start()
    drop, alpha = await exchange.login("alpha-drop"), await exchange.trader("alpha-meo")
    await alpha.buy("A", 100, "IBM", "10.00")
    await lose(exchange, drop)
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B"]


async def test_every_lost_drop_copy_must_return_and_no_reset_stands_in(config, start):
    second = {"name": "second", "comp_id": "ALPHAE", "covers": ["alpha-meo"]}
    config["sessions"].append(session_in(config, "alpha-drop") | second)
    exchange = await start()
    alpha = await exchange.trader("alpha-meo")
    drops = {name: await exchange.login(name) for name in ("alpha-drop", "second")}
    for name, drop in drops.items():
        await lose(exchange, drop, name)
    assert [each["name"] for each in await exchange.get("/blocks")] == ["alpha-fix", "alpha-meo"]
    await exchange.call(
        "POST", "/mass-cancel", {"scope": "session", "name": "alpha-meo", "action": "reset"}
    )
    for drop in drops.values():
        assert await alpha.buy("A", 100, "IBM", "10.00") == ["rejected A 8"]
        await drop.logon()
    assert await alpha.buy("A", 100, "IBM", "10.00") == ["accepted A"]


async def test_a_clean_stop_is_a_loss(exchange):
    drop, alpha = await exchange.login("alpha-drop"), await exchange.trader("alpha-meo")
    await alpha.buy("A", 100, "IBM", "10.00")
    await exchange.stop()
    await exchange.start()
    assert (await exchange.get("/orders/1"))["cancel_reason"].startswith("5: ")
    assert len(await exchange.get("/blocks")) == 2
    await lose(exchange, drop)
    await drop.logon()
    assert await exchange.get("/blocks") == []


async def test_the_nightly_disconnect_blocks_nothing_the_next_day(exchange):
    await exchange.login("alpha-drop")
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    alpha = await exchange.trader("alpha-meo")
    assert await alpha.buy("A", 100, "IBM", "10.00") == ["accepted A"]


async def test_after_a_crash(config, start):
    # By covered session: its drop copy's keys, the cancel code, and the answer to the next order.
    cases = {
        "alpha-fix": ({"acosf": True}, "6", "accepted B"),
        "alpha-meo": ({"acod": True}, "5", "rejected B 8"),
        "bravo-meo": ({"acod": True, "acosf": True}, "6", "rejected B 8"),
    }
    for name, (keys, _, _) in cases.items():
        drop = {"name": f"{name}-drop", "firm": name[:5].upper(), "protocol": "drop"}
        config["sessions"].append(drop | {"comp_id": name, "covers": [name]} | keys)
    exchange = await start(spawn=True)
    for name in cases:
        await exchange.login(f"{name}-drop")
    traders = {name: await exchange.trader(name) for name in [*cases, "bravo-fix"]}
    for trader in traders.values():
        await trader.buy("A", 100, "IBM", "10.00")
    await exchange.stop(signal.SIGKILL)
    await exchange.start()
    for name, (_, code, answer) in cases.items():
        await traders[name].client.drop()
        assert await traders[name].reconnect() == [f"cancelled A {code}"]
        assert await traders[name].buy("B", 100, "AAPL", "190.00") == [answer]
    assert await exchange.book("IBM") == (["100@10.00"], [])
