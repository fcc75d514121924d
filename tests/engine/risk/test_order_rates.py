"""Order rate, with automatic reset (`order_rates`) and with manual reset (a risk group)."""

from itertools import count

import pytest

GROUP = "/risk-groups/rate"
_ids = count()


@pytest.fixture
def path(via):
    return f"/risk/session/alpha-{via}"


@pytest.fixture
def throttle(exchange, path):
    async def throttle(most, copies=1, **keys):
        rates = [{"count": most, "seconds": 10} | keys] * copies
        await exchange.call("PATCH", path, {"order_rates": rates})

    return throttle


async def group(exchange, most, action="block", **keys):
    table = {"name": "rate", "scope": "firm", "members": ["ALPHA"], "metric": "order_rate"}
    table |= {"count": most, "seconds": 10, "action": action}
    await exchange.call("POST", "/risk-groups", table | keys)


async def state(exchange):
    view = await exchange.get(GROUP)
    return view["value"], view["tripped"]


async def send(trader, times=1, symbol="IBM", **terms):
    """A dot for each order that is accepted, and the code of each that is not."""
    outcomes = ""
    for _ in range(times):
        *_, last = await trader.buy(f"O{next(_ids)}", 1, symbol, "10.00", **terms)
        outcomes += "." if last.startswith("accepted") else last[-1]
    return outcomes


async def wait(exchange, seconds):
    await exchange.call("POST", "/clock", {"by": seconds})


async def test_the_window_rolls_and_rejects_do_not_prolong_it(exchange, alpha, throttle, path):
    await throttle(3)
    assert await send(alpha) == "."
    await wait(exchange, 4)
    assert await send(alpha, 4) == "..33"
    usage = await exchange.get(f"{path}/usage")
    assert usage["order_rates"] == [{"per": "session", "of": "", "count": 3, "limit": 3}]
    await wait(exchange, 5.999)
    assert await send(alpha) == "3"
    await wait(exchange, 0.001)
    assert await send(alpha, 2) == ".3"
    await wait(exchange, 4)
    assert await send(alpha, 3) == "..3"


@pytest.mark.parametrize(("per", "expected"), [("session", "33"), ("mpid", "3."), ("symbol", "..")])
async def test_what_a_throttle_counts_by(exchange, alpha, throttle, via, per, expected):
    await throttle(2, per=per)
    assert await send(alpha, 3) == "..3"
    assert await send(alpha, symbol="AAPL") + await send(alpha, mpid="ALFB") == expected
    assert await send(await exchange.trader(f"alpha-{via}-acod"), 3) == "..."


async def test_a_throttle_stops_modifies_and_lets_cancels_by_uncounted(exchange, alpha, throttle):
    await throttle(2)
    await alpha.buy("B1", 100, "IBM", "10.00")
    assert await alpha.replace("B2", "B1", "buy", 90, "IBM", "10.00") == ["replaced B2 leaves 90"]
    assert await alpha.replace("B3", "B2", "buy", 80, "IBM", "10.00") == ["rejected B3 3"]
    await wait(exchange, 5)
    assert await alpha.cancel("C1", "B2", "IBM") == ["cancelled B2 U"]
    await wait(exchange, 5)
    assert await send(alpha, 3) == "..3"


@pytest.mark.parametrize("manual", [False, True])
@pytest.mark.parametrize(("counted", "expected"), [(True, ".33"), (False, "..3")])
async def test_cancels_count_or_not(exchange, alpha, throttle, manual, counted, expected):
    keys = {"count_cancels": counted}
    await (group(exchange, 3, **keys) if manual else throttle(3, **keys))
    await alpha.buy("B1", 100, "IBM", "10.00")
    await alpha.cancel("C1", "B1", "IBM")
    assert await send(alpha, 3) == expected


async def test_mass_cancels_never_count(exchange, throttle, alpha):
    await group(exchange, 2)
    await throttle(2)
    meo = await exchange.trader("alpha-meo-acod")
    meo.client.send("XS", client_id="X1", symbol=meo.client.symbols["IBM"], side={}, price=0)
    await meo.reports()
    await exchange.call(
        "POST", "/mass-cancel", {"scope": "firm", "name": "ALPHA", "action": "cancel"}
    )
    assert await send(alpha, 3) == "..3"


@pytest.mark.parametrize("manual", [False, True])
async def test_faulty_messages_count_too(exchange, alpha, throttle, manual):
    await (group(exchange, 5) if manual else throttle(5))
    for reports in [
        await alpha.buy("B1", 1, "IBM", "10.00", mpid="BRVO"),
        await alpha.buy("B 2", 1, "IBM", "10.00"),
        await alpha.buy("B3", 1, "NONE", "10.00"),
        await alpha.cancel("C1", "unknown", "IBM", mpid="ZZZZ"),
    ]:
        assert [line.split()[0] for line in reports] == ["rejected"]
    assert await send(alpha, 2) == ".3"


async def test_a_throttle_keeps_its_count_through_a_change_or_a_pause(alpha, throttle):
    await throttle(5)
    await send(alpha, 2)
    await throttle(2)
    assert await send(alpha) == "3"
    await throttle(2, paused=True)
    assert await send(alpha, 2) == ".."
    await throttle(3)
    assert await send(alpha, 2) == ".3"


async def test_two_equal_throttles_count_a_message_once_each(alpha, throttle):
    await throttle(4, copies=2)
    await throttle(4, copies=2)
    assert await send(alpha, 5) == "....3"


async def test_a_group_blocks_until_it_is_reset(exchange, alpha):
    await group(exchange, 3)
    await alpha.buy("B1", 100, "IBM", "9.99")
    assert (await send(alpha), await state(exchange)) == (".", (2, False))
    assert (await send(alpha), await state(exchange)) == (".", (3, False))
    assert (await send(alpha), await state(exchange)) == ("3", (4, True))
    assert await exchange.book("IBM") == (["2@10.00", "100@9.99"], [])
    await wait(exchange, 60)
    assert await send(alpha) == "3"
    assert await alpha.replace("B2", "B1", "buy", 90, "IBM", "9.99") == ["rejected B2 3"]
    assert await alpha.cancel("C1", "B1", "IBM") == ["cancelled B1 U"]
    await exchange.call("POST", f"{GROUP}/reset", token="alpha")
    assert await send(alpha, 4) == "...3"


@pytest.mark.parametrize(("seconds", "expected"), [(9.999, "3"), (10, ".")])
async def test_a_message_leaves_the_window_of_a_group(exchange, alpha, seconds, expected):
    await group(exchange, 1)
    await send(alpha)
    await wait(exchange, seconds)
    assert await send(alpha) == expected


@pytest.mark.parametrize("by_cancel", [False, True])
async def test_a_group_may_cancel_too(exchange, alpha, by_cancel):
    await group(exchange, 2, "cancel_and_block")
    await alpha.buy("B1", 100, "IBM", "10.00")
    await alpha.buy("B2", 100, "IBM", "9.99")
    if by_cancel:
        assert await alpha.cancel("C1", "B1", "IBM") == ["cancelled B1 U", "cancelled B2 T"]
    else:
        reports = await alpha.buy("B3", 100, "IBM", "9.98")
        assert reports == ["rejected B3 3", "cancelled B1 T", "cancelled B2 T"]
    assert await send(alpha) == "3"


async def test_a_group_that_warns_does_so_once_a_burst(exchange, alpha):
    await group(exchange, 2, "warn")
    for burst in range(2):
        for times, alerts in [(2, burst), (1, burst + 1), (2, burst + 1)]:
            assert await send(alpha, times) == "." * times
            assert len((await exchange.get("/alerts"))["items"]) == alerts
        assert await state(exchange) == (5, True)
        await wait(exchange, 10)
        assert await state(exchange) == (0, False)
    await exchange.call("PATCH", GROUP, {"action": "block"})
    assert await send(alpha, 3) == "..3"


@pytest.mark.parametrize(
    ("scope", "members", "expected"),
    [
        ("mpid", ["ALFA"], "3.3.."),
        ("session", ["alpha-fix"], "33..."),
        ("sessions", ["alpha-fix", "alpha-meo"], "333.."),
        ("firm", ["ALPHA"], "3333."),
    ],
)
async def test_the_scopes_of_a_group(exchange, scope, members, expected):
    names = ["alpha-fix", "alpha-meo", "alpha-meo-acod", "bravo-fix"]
    fix, meo, other, bravo = [await exchange.trader(name) for name in names]
    senders = [(fix, "ALFA"), (fix, "ALFB"), (meo, "ALFA"), (other, "ALFB"), (bravo, "BRVO")]
    await group(exchange, expected.count("3"), scope=scope, members=members)
    for outcomes in (".....", expected):
        assert "".join([await send(each, mpid=mpid) for each, mpid in senders]) == outcomes


async def test_a_paused_group_neither_counts_nor_blocks(exchange, alpha):
    await group(exchange, 1, paused=True)
    assert await send(alpha, 3) == "..."
    await exchange.call("PATCH", GROUP, {"paused": False})
    assert await send(alpha, 2) == ".3"
    await exchange.call("PATCH", GROUP, {"paused": True})
    assert await send(alpha) == "."


async def test_a_restart_keeps_settings_trips_and_windows(exchange, alpha, throttle):
    await throttle(2)
    await group(exchange, 5)
    await exchange.call("PATCH", GROUP, {"count": 1, "scope": "mpid", "members": ["ALFA"]})
    assert await send(alpha, 2) == ".3"
    await alpha.client.drop()
    await exchange.stop()
    await exchange.start()
    await alpha.reconnect()
    assert await state(exchange) == (2, True)
    assert await send(alpha, mpid="ALFB") == "3"  # the session's own window is still full
    await exchange.call("POST", "/clock", {"by": 10})
    assert await send(alpha) + await send(alpha, 2, mpid="ALFB") == "3.3"
