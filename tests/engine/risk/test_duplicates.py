"""The duplicate order check. The first of a run of equal orders is not a duplicate."""

from itertools import count

import pytest

_ids = count()


@pytest.fixture
def path(via):
    return f"/risk/session/alpha-{via}"


@pytest.fixture
def check(exchange, path):
    async def check(most, action="reject"):
        keys = {"duplicate_count": most, "duplicate_ms": 1000, "duplicate_action": action}
        await exchange.call("PATCH", path, keys)

    return check


async def send(trader, times=1, side="buy", size=100, symbol="IBM", price="10.00", **terms):
    """A dot for each order that is accepted, and the code of each that is not."""
    outcomes = ""
    for _ in range(times):
        first, *_ = await trader.order(f"O{next(_ids)}", side, size, symbol, price, **terms)
        outcomes += "." if first.startswith("accepted") else first[-1]
    return outcomes


async def wait(exchange, seconds):
    await exchange.call("POST", "/clock", {"by": seconds})


async def test_the_duplicate_that_reaches_the_count_is_rejected(exchange, alpha, check, path):
    assert await send(alpha, 5, size=1) == "....."
    await check(3)
    assert await send(alpha, 3) == "..."
    usage = {"mpid": "ALFA", "count": 2, "limit": 3, "blocked": False}
    assert (await exchange.get(f"{path}/usage"))["duplicates"][0] == usage
    assert await send(alpha, 2) == "DD"
    usage |= {"count": 3, "blocked": True}
    assert (await exchange.get(f"{path}/usage"))["duplicates"][0] == usage
    assert [each["kind"] for each in (await exchange.get("/alerts"))["items"]] == ["duplicates"]


async def test_the_signature_is_mpid_side_price_size_and_symbol(alpha, check):
    await check(1)
    changes = {"mpid": "ALFB", "side": "sell", "price": "9.99", "size": 99, "symbol": "PENNY"}
    for name, value in changes.items():
        assert await send(alpha) + await send(alpha, **{name: value}) == "..", name
    assert await send(alpha) + await send(alpha, tif="ioc", account="OTHER") == ".D"


async def test_a_rejected_order_is_still_the_one_sent_before(alpha, check):
    await check(1)
    assert await send(alpha) + await send(alpha, size=25_001) + await send(alpha, 2) == ".M.D"


async def test_a_modify_does_not_change_what_was_sent(alpha, check):
    await check(1)
    await alpha.buy("B1", 100, "IBM", "10.00")
    assert await alpha.replace("B2", "B1", "buy", 50, "IBM", "9.99") == ["replaced B2 leaves 50"]
    assert await send(alpha) == "D"


@pytest.mark.parametrize("action", ["reject", "disable"])
async def test_a_trip_stops_only_new_orders_of_that_mpid_there(exchange, alpha, check, via, action):
    await check(1, action)
    await alpha.buy("B1", 100, "IBM", "10.00")
    assert await send(alpha) + await send(alpha, size=7) == "DD"
    assert await send(alpha, mpid="ALFB") == "."
    assert await send(await exchange.trader(f"alpha-{via}-acod"), 2) == ".."
    assert await alpha.replace("B2", "B1", "buy", 200, "IBM", "9.99") == ["replaced B2 leaves 200"]
    assert await alpha.cancel("C1", "B2", "IBM") == ["cancelled B2 U"]


@pytest.mark.parametrize(("seconds", "expected"), [(0.999, "D"), (1, ".")])
async def test_a_duplicate_leaves_the_window(exchange, alpha, check, seconds, expected):
    await check(2)
    assert await send(alpha, 2) == ".."
    await wait(exchange, seconds)
    assert await send(alpha) == expected


async def test_reject_lasts_for_the_rest_of_the_window(exchange, alpha, check):
    await check(2)
    await send(alpha, 2)
    await wait(exchange, 0.6)
    assert await send(alpha) == "D"
    await wait(exchange, 0.399)
    assert await send(alpha, size=1) == "D"
    await wait(exchange, 0.001)
    assert await send(alpha, size=2) == "."


async def test_disable_lasts_through_a_restart_until_it_is_reset(exchange, alpha, check, path):
    await check(2, "disable")
    assert await send(alpha, 3) == "..D"
    await wait(exchange, 3600)
    await alpha.client.drop()
    await exchange.stop()
    await exchange.start()
    await alpha.reconnect()
    await exchange.call("POST", f"{path}/duplicates/ALFB/reset")
    assert await send(alpha, size=1) == "D"
    await exchange.call("POST", f"{path}/duplicates/ALFA/reset", token="alpha")
    assert await send(alpha, 3) == "..D"


async def test_a_pause_lifts_the_check_but_follows_the_orders(exchange, alpha, check, path):
    await check(1)
    await send(alpha)
    await exchange.call("PATCH", path, {"duplicate_paused": True})
    assert await send(alpha, 3, size=1) == "..."
    await exchange.call("PATCH", path, {"duplicate_paused": False})
    assert await send(alpha, 2) == ".D"
