"""A restart restores the book and every sequence number."""

import signal

import pytest

from pearlgate.errors import UserError
from support.config import SYMBOLS, session_in, write_config


async def restart(exchange):
    await exchange.stop()
    await exchange.start()


async def test_orders_come_back_with_their_fills_ids_and_priority(exchange, alpha, bravo):
    for client_id in ("S1", "S2", "S3", "gone"):
        await alpha.sell(client_id, 100, "IBM", "10.00")
    await alpha.replace("S1-last", "S1", "sell", 150, "IBM", "10.00")
    await alpha.replace("S3-smaller", "S3", "sell", 50, "IBM", "10.00")
    await alpha.cancel("C", "gone", "IBM")
    await bravo.buy("B1", 30, "IBM", "10.00")
    await bravo.buy("B2", 100, "MSFT", "400.00")
    await alpha.reports()

    await restart(exchange)
    assert await exchange.book("IBM") == ([], ["270@10.00"])
    assert await exchange.book("MSFT") == (["100@400.00"], [])
    assert await alpha.client.until_closed() and await bravo.client.until_closed()
    assert (await alpha.reconnect(), await bravo.reconnect()) == ([], [])
    assert await alpha.sell("S2", 1, "IBM", "11.00") == ["rejected S2 A"]
    assert await alpha.replace("S2-less", "S2", "sell", 90, "IBM", "10.00") == [
        "replaced S2-less leaves 60"
    ]
    await bravo.buy("B3", 300, "IBM", "10.00")
    assert await alpha.reports() == [
        "traded S2-less 60@10.00",
        "traded S3-smaller 50@10.00",
        "traded S1-last 150@10.00",
    ]
    assert bravo.order_ids["B3"] > bravo.order_ids["B2"]
    trades = (await exchange.get("/trades"))["items"]
    assert len({trade["id"] for trade in trades}) == 4
    assert len({t[side]["execution_id"] for t in trades for side in ("buy", "sell")}) == 8


async def test_every_term_of_an_order_comes_back(exchange):
    alpha = await exchange.trader("alpha-fix")
    terms = {"account": "ACCT", "clearing_account": "CLR", "locate_account": "LOC", "retail": True}
    terms |= {"mpid": "ALFB", "capacity": "P", "purge_group": "g"}
    await alpha.order("S", "short_exempt", 100, "IBM", "10.00", tif="rho", **terms)
    [before] = alpha.messages
    await restart(exchange)
    await alpha.reconnect()
    await alpha.cancel("C", "S", "IBM", mpid="ALFB")
    [after] = alpha.messages
    tags = [1, 37, 38, 40, 44, 54, 55, 59, 128, 129, 528, 5700, 7699, 9481, 9528]
    assert [after[tag] for tag in tags] == [before[tag] for tag in tags]


async def test_sequence_numbers_go_on_and_old_messages_replay_the_same(exchange):
    fix, meo = await exchange.trader("alpha-fix"), await exchange.trader("alpha-meo")
    await fix.sell("S", 100, "MSFT", "10.00")
    await meo.buy("B", 40, "MSFT", "10.00")
    await fix.client.logout()
    next_in, next_out = fix.client.next_in, fix.client.next_out
    sequenced = [message for message in meo.client.seen if message.get("sequence")]

    await restart(exchange)
    assert (await fix.client.logon())[34] == str(next_in)
    assert await fix.reports() == []
    [state] = (await exchange.get("/sessions", name="alpha-fix"))["items"]
    assert state["next_inbound"] == next_out + 2  # the logon and a test request, with no gap
    assert await exchange.client("alpha-meo").login() == sequenced


async def test_a_clean_stop_triggers_acod_and_nothing_else(config, start, via):
    session_in(config, f"alpha-{via}")["acosf"] = True
    exchange = await start()
    acod, acosf = await exchange.trader(f"alpha-{via}-acod"), await exchange.trader(f"alpha-{via}")
    await acod.buy("goes", 100, "IBM", "10.00")
    await acosf.buy("stays", 7, "IBM", "10.00")
    await restart(exchange)
    assert await exchange.book("IBM") == (["7@10.00"], [])
    assert await acod.reconnect() == ["cancelled goes D"]


async def test_after_a_crash_acosf_and_acod_apply_and_the_rest_come_back(config, start, via):
    session_in(config, f"alpha-{via}")["acosf"] = True
    exchange = await start(spawn=True)
    names = [f"alpha-{via}", f"alpha-{via}-acod", f"bravo-{via}"]
    acosf, acod, plain = [await exchange.trader(name) for name in names]
    await acosf.buy("F", 100, "IBM", "10.00")
    await acod.buy("D", 100, "IBM", "10.00")
    await plain.buy("stays", 7, "IBM", "10.00")

    await exchange.stop(signal.SIGKILL)
    await exchange.start()
    assert await exchange.book("IBM") == (["7@10.00"], [])
    assert await acosf.reconnect() == ["cancelled F F"]
    assert await acod.reconnect() == ["cancelled D D"]
    assert await plain.reconnect() == []


async def test_a_block_outlasts_a_restart(exchange, alpha):
    purge = await exchange.login("alpha-purge")
    purge.mass_cancel("P", "B", "g")
    await purge.receive()
    await restart(exchange)
    await alpha.reconnect()
    assert await alpha.buy("B", 100, "IBM", "10.00", purge_group="g") == ["rejected B H"]
    assert await alpha.buy("B", 100, "IBM", "10.00") == ["accepted B"]


async def test_a_cancel_is_still_too_late_after_a_restart(exchange):
    alpha = await exchange.trader("alpha-fix")
    await alpha.buy("B", 100, "IBM", "10.00")
    await alpha.sell("S", 100, "IBM", "10.00")
    await restart(exchange)
    await alpha.reconnect()
    await alpha.cancel("C", "B", "IBM")
    assert [(message[102], message[39]) for message in alpha.messages] == [("0", "2")]


async def test_a_symbol_added_since_is_announced(exchange, config):
    client = await exchange.login("alpha-meo")
    write_config(exchange.path.parent, config, SYMBOLS + "NEW,N,,\n")
    await restart(exchange)
    assert [(message.type, message.ticker) for message in await client.login()] == [("SU", "NEW")]


def drop_session(config):
    config["sessions"] = [s for s in config["sessions"] if s["name"] != "alpha-fix-acod"]
    return SYMBOLS


def drop_mpid(config):
    session_in(config, "alpha-fix-acod")["mpids"] = ["ALFB"]
    return SYMBOLS


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (drop_session, "session alpha-fix-acod has open orders"),
        (drop_mpid, "open orders for ALFA"),
        (lambda _: SYMBOLS.replace("IBM", "HAL"), "IBM has open orders"),
        (lambda _: SYMBOLS.replace("AAPL,Q,190.00,\n", ""), "MSFT had id"),
    ],
)
async def test_a_configuration_that_would_orphan_the_journal_is_refused(
    config, start, change, words
):
    session_in(config, "alpha-fix-acod")["acod"] = False
    exchange = await start()
    await (await exchange.trader("alpha-fix-acod")).buy("B", 100, "IBM", "10.00")
    await exchange.stop()
    journal = (exchange.data_dir / "journal.pgj").read_bytes()
    write_config(exchange.path.parent, config, change(config))
    with pytest.raises(UserError, match=words):
        await exchange.start()
    assert (exchange.data_dir / "journal.pgj").read_bytes() == journal


async def test_a_comp_id_cannot_change_while_its_messages_may_be_resent(start, config):
    exchange = await start()
    await exchange.login("alpha-fix")
    await exchange.stop()
    session_in(config, "bravo-fix")["comp_id"] = "UNUSED"
    await (await start()).stop()
    session_in(config, "alpha-fix")["comp_id"] = "OTHER"
    write_config(exchange.path.parent, config)
    with pytest.raises(UserError, match="alpha-fix has messages today under another comp_id"):
        await exchange.start()


async def test_a_clean_stop_cancels_for_every_session_before_anything_is_repriced(exchange):
    await exchange.call("PUT", "/market/IBM/short-sale-period", {"active": True})
    first, second = await exchange.trader("alpha-meo-acod"), await exchange.trader("alpha-fix-acod")
    bravo = await exchange.trader("bravo-meo")
    await first.buy("bid", 100, "IBM", "10.02")
    await bravo.buy("hidden", 100, "IBM", "10.01", displayed=False)
    await second.order("short", "short", 100, "IBM", "10.00", displayed=False)
    await exchange.stop()
    await exchange.start()
    assert (await exchange.get("/trades"))["items"] == []
    [left] = (await exchange.get("/orders", status="open"))["items"]
    assert left["client_id"] == "hidden"
