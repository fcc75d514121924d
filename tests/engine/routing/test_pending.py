"""Cancels and modifies of an order that has shares away."""

import signal

import pytest

from support.config import session_in
from support.fix_wire import pick

PAC = {"routing": "R", "strategy": "PAC", "tif": "rho"}


async def route(market, trader, **behaviour):
    """B for 300: 200 rest here and 100 are a second away at Q."""
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000, **behaviour)
    assert await trader.buy("B", 300, 1, routing="R") == ["accepted B"]


async def to_auction(market, trader, **behaviour):
    """B for 300 sits in the re-opening at N, which from now on takes a second to answer."""
    await market.halt()
    assert await trader.buy("B", 300, 1, **PAC) == ["accepted B"]
    await market.behave("N", **{"delay_ms": 1000} | behaviour)


def modify(trader, size=200, ticks=2, client_id="B2"):
    return trader.replace(client_id, "B", size, ticks, tif="rho")


def check(trader, fix, meo):
    """FIX: tags 35, 150, 39, 11, 41, 151 and 102, with `-` for an absent one.

    MEO: type, `s` if sequenced or else `U`, client id, leaves, and in brackets the status or the
    two pending fields.
    """
    lines = []
    for m in trader.messages:
        if trader.by_fix:
            lines.append(" ".join(value or "-" for value in pick(m, 35, 150, 39, 11, 41, 151, 102)))
        elif m.type != "P1":
            flags = m.status if "status" in m else m.pending + m.pending_reason
            packet = "U" if m.sequence is None else "s"
            lines.append(f"{m.type} {packet} {m.client_id} {m.get('leaves', '-')} [{flags}]")
    assert lines == (fix if trader.by_fix else meo)


async def test_a_cancel_takes_the_local_part_at_once_and_the_rest_on_its_return(market, alpha):
    await route(market, alpha, fill_percent=40)
    assert await alpha.cancel("B") == ["cancelling B leaves 100"]
    check(alpha, ["8 6 6 X B 100 -"], ["CR s X 100 [ ]", "XN s B 100 [P ]"])
    assert await market.book() == ([], [])
    await market.wait(1)
    assert await alpha.reports() == ["traded B on Q 40@1", "cancelled B U"]
    # FIX 4.2 ranks pending cancel above partly filled.
    check(alpha, ["8 1 6 B - 60 -", "8 4 4 X B 0 -"], ["E1 s B - [E]", "XN s B 0 [  ]"])


async def test_a_second_cancel_is_already_pending(market, alpha):
    await route(market, alpha)
    await alpha.cancel("B")
    assert await alpha.trader.cancel("Y", "B", "IBM") == ["rejected Y F"]
    check(alpha, ["9 - 6 Y B - 3"], ["CR U Y 0 [F]"])


async def test_a_fill_beats_the_cancel_of_a_wholly_routed_order(market, alpha):
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000)
    await alpha.buy("B", 100, 1, routing="O")
    await alpha.cancel("B")
    await market.wait(1)
    assert await alpha.reports() == ["traded B on Q 100@1", "refused cancel"]
    check(alpha, ["8 2 2 B - 0 -", "9 - 2 X B - 0"], ["E1 s B - [E]", "XN s B 0 [X ]"])
    assert (await market.exchange.get("/orders"))["items"][0]["status"] == "filled"


async def test_an_order_that_lost_its_local_part_ends_cancelled(market, alpha):
    await route(market, alpha)
    await alpha.cancel("B")
    await market.wait(1)
    assert await alpha.reports() == ["traded B on Q 100@1", "cancelled B U"]
    assert await market.shares() == (100, 0, 0)


async def test_a_cancel_waits_for_every_venue(market, alpha):
    await market.offer("K", 100, 1)
    await market.behave("K", conduct="silent")
    await route(market, alpha, conduct="cancel")
    assert await alpha.cancel("B") == ["cancelling B leaves 200"]
    await market.wait(1)
    assert await market.shares() == (0, 100, 100)
    await market.wait(29)
    assert (await alpha.reports())[-1] == "cancelled B U"


async def test_a_cancel_by_order_id_from_another_session(market):
    owner, other = await market.trader("alpha-meo"), await market.trader("alpha-meo-acod")
    await route(market, owner, conduct="cancel")
    for answer in ("CQ s X 100 [ ]", "CQ U X 0 [F]"):
        order_id = owner.trader.order_ids["B"]
        other.trader.client.send("CX", client_id="X", order_id=order_id, symbol="IBM")
        await other.reports()
        check(other, None, [answer])
    await market.wait(1)
    assert await owner.reports() == ["cancelling B leaves 100", "cancelled B 8"]


async def test_another_fix_session_hears_how_its_pending_cancel_ends(market):
    owner, other = await market.trader("alpha-fix"), await market.trader("alpha-fix-acod")
    await route(market, owner, conduct="cancel")
    other.trader.client.cancel("X", None, "IBM", {37: owner.trader.order_ids["B"]})
    assert await other.reports() == ["cancelling B leaves 100"]
    await market.wait(1)
    assert await other.reports() == ["cancelled B U"]


async def test_a_bust_does_not_make_a_finished_cancel_pending_again(market):
    stock = await market.trader("bravo-fix42")
    await market.offer("Q", 100, 1)
    await market.behave("Q", delay_ms=1000)
    await stock.buy("B", 100, 1, routing="O")
    await stock.cancel("B")
    await market.wait(1)
    [trade] = (await market.exchange.get("/trades"))["items"]
    await market.exchange.call("POST", f"/trades/{trade['id']}/bust")
    assert (await stock.reports())[1:] == ["refused cancel", "busted B 100@1"]
    assert pick(stock.messages[-1], 39, 151) == ("2", "0")


async def test_a_routed_order_cannot_be_modified(market, alpha):
    await route(market, alpha)
    assert await alpha.replace("B2", "B", 200, 1) == ["rejected B2 F"]
    check(alpha, ["9 - 0 B2 B - 2"], ["MR U B2 0 [F]"])
    await market.wait(1)
    assert await alpha.replace("B2", "B", 200, 1) == [
        "traded B on Q 100@1",
        "replaced B2 leaves 100",
    ]


async def test_a_cancel_goes_to_the_primary_market(market, alpha):
    await to_auction(market, alpha)
    await alpha.cancel("B")
    check(alpha, ["8 6 6 X B 300 -"], ["CR U X 300 [c]", "XN s B 300 [P ]"])
    await market.wait(1)
    assert await alpha.reports() == ["cancelled B U"]
    check(alpha, ["8 4 4 X B 0 -"], ["XN s B 0 [  ]"])


async def test_a_refused_cancel_leaves_the_order_in_the_auction(market, alpha):
    await to_auction(market, alpha, conduct="reject")
    await alpha.cancel("B")
    await market.wait(1)
    assert await alpha.reports() == ["refused cancel"]
    check(alpha, ["9 - 0 X B - 2"], ["XN s B 0 [XX]"])
    assert alpha.by_fix or alpha.told("reason") == ["X"]
    await market.behave("N")
    await market.auction("reopen", 100, 1)
    assert await alpha.reports() == ["traded B on N 100@1"]
    assert await alpha.cancel("B") == ["cancelled B U"]


@pytest.mark.parametrize(("size", "end"), [(100, "cancelled B U"), (300, "refused cancel")])
async def test_the_auction_beats_a_cancel(market, alpha, size, end):
    await to_auction(market, alpha)
    await alpha.cancel("B")
    await market.auction("reopen", size, 1)
    await market.wait(2)
    assert await alpha.reports() == [f"traded B on N {size}@1", end]
    assert await market.shares() == (size, 0, 0)


async def test_a_modify_goes_to_the_primary_market(market, alpha):
    await to_auction(market, alpha)
    assert await modify(alpha) == ["replacing B2"]
    check(alpha, ["8 E E B2 B 300 -"], ["MR U B2 300 [c]", "MN s B2 300 [P ]"])
    assert await modify(alpha, client_id="B3") == ["rejected B3 d"]
    check(alpha, ["9 - E B3 B - 3"], ["MR U B3 0 [d]"])
    await market.wait(1)
    assert await alpha.reports() == ["replaced B2 leaves 200"]
    check(alpha, ["8 5 5 B2 B 200 -"], ["MN s B2 200 [  ]"])
    assert alpha.by_fix or alpha.told("original_id") == [""]
    await market.behave("N")
    await market.auction("reopen", 300, 2)
    assert await alpha.reports() == ["traded B2 on N 200@2"]


async def test_more_size_loses_priority_in_the_auction(market, alpha):
    """MEO 4.1.3: such orders "always receive new time priority"."""
    await to_auction(market, alpha, delay_ms=0)
    await alpha.buy("later", 100, 1, **PAC)
    await modify(alpha, 400, 1)
    await market.auction("reopen", 100, 1)
    assert await alpha.filled() == ["later"]


async def test_a_market_order_in_an_auction_can_change_its_size(market, alpha):
    """MEO 4.1.3 lets a PAC order be modified while it is wholly in an auction."""
    await market.halt()
    await alpha.buy("B", 300, None, **PAC)
    order = ("buy", 200, "IBM", None if alpha.by_fix else "0")
    assert await alpha.trader.replace("B2", "B", *order, tif="rho") == [
        "replacing B2",
        "replaced B2 leaves 200",
    ]


async def test_a_market_order_cannot_gain_a_price(market, alpha):
    await market.halt()
    await alpha.buy("B", 300, None, **PAC)
    assert await modify(alpha) == ["rejected B2 J"]


async def test_a_pending_modifys_client_id_is_taken(market, alpha):
    await to_auction(market, alpha)
    await modify(alpha)
    assert await alpha.buy("B2", 100, 0) == ["rejected B2 A"]


async def test_a_modify_that_the_primary_market_rejects_cancels_the_order(market, alpha):
    await to_auction(market, alpha, conduct="reject")
    await modify(alpha)
    await market.wait(1)
    assert await alpha.reports() == ["refused replace", "cancelled B Y"]
    check(alpha, ["9 - 0 B2 B - 2", "8 4 4 B - 0 -"], ["MN s B2 0 [XX]", "XN s B 0 [  ]"])


@pytest.mark.parametrize(("size", "book"), [(100, ["200@1"]), (300, [])])
async def test_the_auction_beats_a_modify(market, alpha, size, book):
    await to_auction(market, alpha)
    await modify(alpha)
    await market.auction("reopen", size, 1)
    await market.wait(2)
    assert await alpha.reports() == [f"traded B on N {size}@1", "refused replace"]
    assert await market.book() == (book, [])


async def test_a_cancel_after_a_pending_modify_ends_both(market, alpha):
    await to_auction(market, alpha)
    await modify(alpha)
    reports = await alpha.cancel("B")
    await market.wait(2)
    assert sorted(reports + await alpha.reports()) == [
        "cancelled B U",
        "cancelling B leaves 300",
        "refused replace",
    ]


@pytest.mark.parametrize("pending", ["cancel", "modify"])
async def test_a_request_that_gets_no_answer_times_the_order_out(market, alpha, pending):
    await to_auction(market, alpha, conduct="silent")
    await (alpha.cancel("B") if pending == "cancel" else modify(alpha))
    await market.wait(30)
    assert await alpha.reports() == ["refused replace"] * (pending == "modify") + ["cancelled B S"]


async def test_acod_cancels_returned_shares(market, via):
    trader = await market.trader(f"alpha-{via}-acod")
    await route(market, trader, fill_percent=40)
    await trader.trader.client.drop()
    await market.exchange.until_disconnected(f"alpha-{via}-acod")
    assert await market.book() == ([], [])
    await market.wait(1)
    assert await trader.trader.reconnect() == [
        "cancelling B leaves 100",
        "traded B on Q 40@10.01",
        "cancelled B D",
    ]


@pytest.mark.parametrize(("send", "away"), [(route, 100), (to_auction, 300)])
async def test_a_purge_reaches_routed_shares(market, alpha, send, away):
    await send(market, alpha, fill_percent=0)
    purge = await market.exchange.login("alpha-purge")
    for _ in range(2):
        purge.mass_cancel("P", "M")
        await purge.receive()
    assert await alpha.reports() == [f"cancelling B leaves {away}"]
    await market.wait(1)
    assert await alpha.reports() == ["cancelled B P"]


async def test_a_purged_order_never_returns_to_the_book(market, alpha):
    await to_auction(market, alpha, conduct="reject")
    purge = await market.exchange.login("alpha-purge")
    purge.mass_cancel("P", "M")
    await purge.receive()
    await market.wait(1)
    await market.behave("N")
    await market.resume()
    assert await market.book() == ([], [])
    assert (await alpha.reports())[-1] == "cancelled B P"


async def test_drop_copy_shows_the_pending_states(market, alpha):
    drop = await market.trader("alpha-drop")
    await to_auction(market, alpha, delay_ms=0)
    await modify(alpha)
    await alpha.cancel("B2")
    await drop.reports()
    assert [m[150] for m in drop.messages] == list("0E564")


async def test_a_route_outlasts_a_restart(market, alpha):
    await route(market, alpha, fill_percent=40)
    await market.wait(0.5)
    await market.restart()
    assert await market.shares() == (0, 300, 100)
    assert (await market.book(), await market.abbo()) == ((["200@1"], []), (None, 1))
    await market.wait(0.5)
    assert await alpha.reports() == ["traded B on Q 40@1"]
    assert await market.shares() == (40, 260, 0)


@pytest.mark.parametrize("send", [route, to_auction])
async def test_a_pending_cancel_outlasts_a_restart(market, alpha, send):
    await send(market, alpha, fill_percent=0)
    await alpha.cancel("B")
    await market.restart()
    assert await market.book() == ([], [])
    await market.wait(1)
    assert await alpha.reports() == ["cancelled B U"]
    check(alpha, ["8 4 4 X B 0 -"], ["XN s B 0 [  ]"])


async def test_a_pending_modify_outlasts_a_restart(market, alpha):
    await to_auction(market, alpha)
    await modify(alpha)
    await market.restart()
    assert await alpha.buy("B2", 100, 0) == ["rejected B2 A"]
    await market.wait(1)
    assert await alpha.reports() == ["replaced B2 leaves 200"]
    await market.restart()
    await market.auction("reopen", 300, 2)
    await market.wait(1)
    assert await alpha.reports() == ["traded B2 on N 200@2"]


async def test_acosf_cancels_shares_that_were_away_in_a_crash(config, start):
    session_in(config, "alpha-meo")["acosf"] = True
    config["venues"] = [{"venue": "Q", "delay_ms": 1000, "fill_percent": 40}]
    exchange = await start(spawn=True)
    trader = await exchange.trader("alpha-meo")
    await exchange.quote("IBM", None, "10.01")
    await trader.buy("B", 300, "IBM", "10.01", routing="R")
    await exchange.stop(signal.SIGKILL)
    await exchange.start()
    await exchange.call("POST", "/clock", {"by": 1})
    assert await trader.reconnect() == [
        "cancelling B leaves 100",
        "traded B 40@10.01",
        "cancelled B F",
    ]
