"""The risk guide's per-order protections, other than those on price and on the hour."""

import pytest

SYMBOLS = """\
symbol,primary,close,adv,test
IBM,N,10.00,100000,
MSFT,Q,10.00,100000,
THIN,Q,10.00,3000,
THICK,Q,10.00,3001,
ZTST,Q,10.00,,true
"""


@pytest.fixture
async def exchange(start):
    return await start(SYMBOLS)


@pytest.fixture
def risk(exchange, via):
    names = {"session": f"alpha-{via}", "mpid": "ALFA", "firm": "ALPHA"}

    async def risk(scope, **keys):
        await exchange.call("PATCH", f"/risk/{scope}/{names[scope]}", keys)

    return risk


@pytest.fixture
def each_scope(risk):
    """Sets the keys on the session alone, and then on the MPID alone."""

    async def each_scope(**keys):
        for scope in ("session", "mpid"):
            await risk(scope, **keys)
            yield scope
            await risk(scope, **dict.fromkeys(keys))

    return each_scope


async def verdict(trader, side="buy", size=100, symbol="IBM", price="10.00", **terms):
    """The reject code of an IOC, or `ok`."""
    first = (await trader.order("X", side, size, symbol, price, "ioc", **terms))[0]
    return "ok" if first == "accepted X" else first.removeprefix("rejected X ")


async def by_size(trader, limit, **terms):
    return [await verdict(trader, size=limit + step, **terms) for step in (-1, 0, 1)]


async def test_maximum_size(alpha, risk, each_scope):
    assert await by_size(alpha, 25_000) == ["ok", "ok", "M"]
    async for _ in each_scope(max_order_size=1_000_000):
        assert await by_size(alpha, 1_000_000) == ["ok", "ok", "M"]
    for session, mpid in [(300, 500), (500, 300)]:
        await risk("session", max_order_size=session)
        await risk("mpid", max_order_size=mpid)
        assert await by_size(alpha, 300) == ["ok", "ok", "M"]
    assert await by_size(alpha, 500, mpid="ALFB") == ["ok", "ok", "M"]


async def test_limit_notional(exchange, alpha, risk, each_scope):
    await exchange.quote("IBM", "9.95", "10.05")
    async for _ in each_scope(max_limit_notional="5000"):
        assert await by_size(alpha, 500) == ["ok", "ok", "N"]
        assert await by_size(alpha, 500, side="sell", peg="M") == ["ok", "ok", "N"]
        assert await verdict(alpha, size=501, price=None) == "ok"
    await risk("session", max_limit_notional="9000")
    await risk("mpid", max_limit_notional="4999.99")
    assert await by_size(alpha, 499) == ["ok", "ok", "N"]


async def test_market_notional_is_at_the_far_side(exchange, alpha, each_scope):
    async for _ in each_scope(max_market_notional="5000"):
        await exchange.quote("IBM", "8.00", "12.50")
        assert await by_size(alpha, 400, price=None) == ["ok", "ok", "N"]
        assert await by_size(alpha, 625, side="sell", price=None) == ["ok", "ok", "N"]
        assert await verdict(alpha, size=501) == "ok"
        await exchange.quote("IBM", "8.00", None)
        assert await verdict(alpha, size=401, price=None) == "ok"


async def test_market_order_protection_needs_an_away_quote(exchange, alpha, bravo, each_scope):
    await exchange.quote("IBM", "9.95", None)
    assert await verdict(alpha, price=None) == "ok"
    await bravo.sell("S", 100, "IBM", "10.05")
    async for _ in each_scope(market_order_protection=True):
        await exchange.quote("IBM", "9.95", None)
        assert await verdict(alpha, price=None) == "k"
        assert await verdict(alpha, "sell", price=None) == "ok"
        assert await verdict(alpha) == "ok"
        await exchange.quote("IBM", None, "10.04")
        assert await verdict(alpha, price=None) == "ok"
        assert await verdict(alpha, "sell", price=None) == "k"


async def test_each_switch_rejects_only_its_own_kind(alpha, risk, each_scope):
    kinds = [
        ("allow_iso", "F", {"iso": True}),
        ("allow_short", "Q", {"side": "short"}),
        ("allow_short_exempt", "z", {"side": "short_exempt"}),
        ("allow_market", "1", {"price": None}),
        ("allow_non_agency", "a", {"capacity": "P"}),
        ("allow_non_agency", "a", {"capacity": "R"}),
        (None, None, {"side": "sell", "capacity": "A"}),
    ]

    async def verdicts():
        return [await verdict(alpha, **({"capacity": "A"} | terms)) for _, _, terms in kinds]

    assert await verdicts() == ["ok"] * len(kinds)
    keys = sorted({key for key, _, _ in kinds if key})
    for off in keys:
        async for _ in each_scope(**{off: False}):
            assert await verdicts() == [code if key == off else "ok" for key, code, _ in kinds]
    await risk("session", **dict.fromkeys(keys, True))
    await risk("mpid", **dict.fromkeys(keys, False))
    assert await verdicts() == [code or "ok" for _, code, _ in kinds]


async def test_adv(alpha, risk, each_scope):
    async for _ in each_scope(adv_percent="0.501", adv_minimum=3000, adv_symbols={"MSFT": "2"}):
        assert await by_size(alpha, 501) == ["ok", "ok", "4"]
        assert await by_size(alpha, 2000, symbol="MSFT") == ["ok", "ok", "4"]
        assert await by_size(alpha, 15, symbol="THICK") == ["ok", "ok", "4"]
        assert await verdict(alpha, size=25_000, symbol="THIN") == "ok"
        assert await verdict(alpha, size=25_000, symbol="ZTST") == "ok"
    await risk("session", adv_percent="1", adv_minimum=0)
    await risk("mpid", adv_symbols={"IBM": "0.9999"}, adv_minimum=0)
    assert await by_size(alpha, 999) == ["ok", "ok", "4"]
    assert await by_size(alpha, 1000, symbol="MSFT") == ["ok", "ok", "4"]


async def test_lists(alpha, risk, each_scope):
    async def sides(symbol):
        names = ("buy", "sell", "short", "short_exempt")
        return [await verdict(alpha, side, symbol=symbol) for side in names]

    async for _ in each_scope(restricted=["IBM"], reg_sho=["MSFT"]):
        assert await sides("IBM") == ["2"] * 4
        assert await sides("MSFT") == ["ok", "ok", "2", "2"]
        assert await sides("THIN") == ["ok"] * 4
    await risk("session", restricted=["MSFT"])
    await risk("mpid", restricted=["THIN"])
    assert [await verdict(alpha, symbol=s) for s in ("IBM", "MSFT", "THIN")] == ["ok", "2", "2"]


async def test_capacity_override(alpha, risk, via):
    async def applied_and_sent(client_id):
        assert await alpha.buy(client_id, 100, "IBM", "9.00", capacity="P") == [
            f"accepted {client_id}"
        ]
        if via == "fix":
            return alpha.messages[0][528], alpha.messages[0][9528]
        accepted = next(each for each in alpha.messages if each.type == "O1")
        return accepted.capacity, accepted.original_capacity

    assert await applied_and_sent("B1") == ("P", "P")
    await risk("session", override_capacity=True, allow_non_agency=False)
    assert await applied_and_sent("B2") == ("A", "P")


async def test_test_securities(alpha, risk):
    assert await alpha.buy("B1", 100, "ZTST", "9.00") == ["accepted B1"]
    await risk("session", allow_test_symbols=False)
    assert [await verdict(alpha, symbol=s) for s in ("ZTST", "IBM")] == ["E", "ok"]
    assert await alpha.replace("B2", "B1", "buy", 50, "ZTST", "9.00") == ["rejected B2 E"]
    assert await alpha.cancel("C", "B1", "ZTST") == ["cancelled B1 U"]


async def test_a_locate_account_must_be_on_every_list(alpha, risk):
    async def accounts(side):
        return [await verdict(alpha, side, locate_account=each) for each in "ABCD"]

    assert await accounts("short") == ["ok"] * 4
    await risk("firm", locate_accounts=["A", "B", "C"])
    assert await accounts("short") == ["ok", "ok", "ok", "7"]
    await risk("mpid", locate_accounts=["A", "B", "D"])
    assert await accounts("short") == ["ok", "ok", "7", "7"]
    await risk("session", locate_accounts=["A", "C", "D"])
    assert await accounts("short") == await accounts("short_exempt") == ["ok", "7", "7", "7"]
    assert await verdict(alpha, "short") == "7"
    assert await accounts("sell") == ["ok"] * 4


async def test_session_stp_yields_to_the_orders_own(alpha, risk):
    await risk("session", stp_level="mpid", stp_action="newest", stp_group="7")
    await alpha.sell("S1", 100, "IBM", "10.00")
    assert await alpha.buy("B1", 100, "IBM", "10.00") == ["accepted B1", "cancelled B1 1"]
    assert "traded B2 10@10.00" in await alpha.buy("B2", 10, "IBM", "10.00", stp="MN")
    reports = await alpha.buy("B3", 100, "IBM", "10.00", stp="MO7")
    assert reports == ["accepted B3", "cancelled S1 2"]


async def test_a_modify_is_held_to_the_size_limits(exchange, alpha, each_scope):
    for code, keys in [
        ("M", {"max_order_size": 500}),
        ("N", {"max_limit_notional": "5000"}),
        ("4", {"adv_percent": "0.5", "adv_minimum": 0}),
    ]:
        async for _ in each_scope(**keys):
            await alpha.buy("B1", 100, "IBM", "10.00")
            for new, old, size in [("B2", "B1", 499), ("B3", "B2", 500)]:
                reports = await alpha.replace(new, old, "buy", size, "IBM", "10.00")
                assert reports == [f"replaced {new} leaves {size}"]
            reports = await alpha.replace("B4", "B3", "buy", 501, "IBM", "10.00")
            assert reports == [f"rejected B4 {code}"]
            assert await exchange.book("IBM") == (["500@10.00"], [])
            assert await alpha.cancel("C", "B3", "IBM") == ["cancelled B3 U"]


async def test_a_modify_counts_its_total_size_at_its_new_price(alpha, bravo, risk):
    await risk("mpid", max_limit_notional="5000")
    await alpha.buy("B1", 500, "IBM", "10.00")
    await bravo.sell("S", 400, "IBM", "10.00")
    await alpha.reports()
    assert await alpha.replace("B2", "B1", "buy", 500, "IBM", "10.01") == ["rejected B2 N"]


async def test_a_modify_is_held_to_the_short_sale_rules(exchange, alpha, each_scope):
    await alpha.sell("S1", 100, "IBM", "10.00")
    for keys, side, code in [
        ({"allow_short": False}, "short", "G"),
        ({"allow_short_exempt": False}, "short_exempt", "z"),
        ({"reg_sho": ["IBM"]}, "short", "2"),
        ({"restricted": ["IBM"]}, "sell", "2"),
        ({"locate_accounts": ["GOOD"]}, "short", "7"),
    ]:
        async for _ in each_scope(**keys):
            reports = await alpha.replace("S2", "S1", side, 50, "IBM", "10.00", locate_account="NO")
            assert reports == [f"rejected S2 {code}"]
    assert await exchange.book("IBM") == ([], ["100@10.00"])


async def test_limits_from_the_file(config, start, via):
    config["risk"] = [{"scope": "mpid", "name": "ALFA", "max_order_size": 10, "reg_sho": ["IBM"]}]
    alpha = await (await start()).trader(f"alpha-{via}")
    assert await by_size(alpha, 10) == ["ok", "ok", "M"]
    assert await verdict(alpha, "short", 10) == "2"
