"""Purge ports: the four actions and purge groups, on orders of both protocols."""

import pytest


@pytest.fixture
async def purge(exchange):
    client = await exchange.login("alpha-purge")

    async def purge(action, group=" ", client_id="P", **fields):
        client.mass_cancel(client_id, action, group, **fields)
        response = await client.receive()
        assert (response.type, response.engines, response.sequence) == ("XR", 2, None)
        return response.statuses.ljust(2)

    return purge


async def test_cancel_takes_the_mpids_orders_from_every_session(exchange, purge):
    fix, meo, bravo = [await exchange.trader(n) for n in ("alpha-fix", "alpha-meo", "bravo-fix")]
    await fix.buy("F", 100, "IBM", "10.00", purge_group="a")
    await meo.sell("M", 100, "MSFT", "420.00")
    await meo.buy("other-mpid", 5, "IBM", "9.00", mpid="ALFB")
    await bravo.buy("other-firm", 6, "IBM", "8.00")

    assert await purge("M") == "  "
    assert await fix.reports() == ["cancelled F P"]
    assert await meo.reports() == ["cancelled M P"]
    assert await exchange.book("IBM") == (["5@9.00", "6@8.00"], [])
    assert await fix.buy("F", 100, "IBM", "10.00") == ["accepted F"]


async def test_a_block_stops_orders_and_modifies_but_not_cancels_or_fills(alpha, bravo, purge):
    await alpha.buy("B1", 100, "IBM", "10.00")
    assert await purge("B") == "  "
    assert await alpha.buy("B2", 100, "IBM", "10.00") == ["rejected B2 H"]
    assert await alpha.replace("B2", "B1", "buy", 50, "IBM", "10.00") == ["rejected B2 H"]
    assert await alpha.buy("B3", 100, "IBM", "9.00", mpid="ALFB") == ["accepted B3"]
    await bravo.sell("S", 10, "IBM", "10.00")
    assert await alpha.cancel("C", "B1", "IBM") == ["traded B1 10@10.00", "cancelled B1 U"]


async def test_cancel_and_block_lasts_until_one_reset(alpha, purge):
    await alpha.buy("B1", 100, "IBM", "10.00")
    await purge("B")
    await purge("X")
    assert await alpha.buy("B2", 100, "MSFT", "10.00") == ["cancelled B1 P", "rejected B2 H"]
    await purge("M")
    assert await alpha.buy("B2", 100, "MSFT", "10.00") == ["rejected B2 H"]
    assert await purge("R") == "  "
    assert await alpha.buy("B2", 100, "MSFT", "10.00") == ["accepted B2"]


async def test_a_purge_group_narrows_every_action(alpha, purge):
    for client_id, group in [("a", "a"), ("A", "A"), ("none", " ")]:
        await alpha.buy(client_id, 100, "IBM", "10.00", purge_group=group)
    await purge("X", "a")
    assert await alpha.reports() == ["cancelled a P"]
    assert await alpha.buy("B1", 100, "IBM", "10.00", purge_group="a") == ["rejected B1 H"]
    assert await alpha.buy("B2", 100, "IBM", "10.00", purge_group="A") == ["accepted B2"]
    assert await alpha.buy("B3", 100, "IBM", "10.00") == ["accepted B3"]
    await purge("R", "A")
    assert await alpha.buy("B1", 100, "IBM", "10.00", purge_group="a") == ["rejected B1 H"]
    await purge("R", "a")
    assert await alpha.buy("B1", 100, "IBM", "10.00", purge_group="a") == ["accepted B1"]


async def test_a_space_means_every_group(alpha, purge):
    await purge("B", "a")
    await purge("B")
    await purge("R", "b")
    assert await alpha.buy("B", 100, "IBM", "10.00", purge_group="b") == ["rejected B H"]
    await purge("R")
    assert await alpha.buy("B", 100, "IBM", "10.00", purge_group="a") == ["accepted B"]


@pytest.mark.parametrize(("side", "best", "worse"), [("buy", "10", "9"), ("sell", "10", "11")])
async def test_cancels_go_by_price_then_notional_then_age(alpha, purge, side, best, worse):
    orders = [("4", 900, worse), ("2", 100, best), ("3", 100, best), ("1", 200, best)]
    for client_id, size, price in orders:
        await alpha.order(client_id, side, size, "IBM", price)
    await purge("M")
    assert await alpha.reports() == [f"cancelled {n} P" for n in "1234"]


async def test_a_bad_request_has_its_code_on_every_engine_and_changes_nothing(alpha, purge):
    await alpha.buy("B1", 100, "IBM", "10.00")
    assert await purge("X", mpid="NOPE") == "II"
    assert await purge("X", mpid="BRVO") == "XX"
    assert await purge("X", scope="F") == "RR"
    assert await purge("Z") == "AA"
    assert await purge("X", "?") == "66"
    assert await purge("X", client_id="") == "OO"
    assert await alpha.buy("B2", 100, "IBM", "10.00") == ["accepted B2"]
