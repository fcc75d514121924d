"""Self-trade protection keeps apart two orders marked at the same level and group."""

import pytest

TRADES = ["accepted B", "traded B 100@0"]
PREVENTED = ["accepted B", "cancelled B 1"]


@pytest.fixture
async def twin(market, other):
    """Another session of alpha's firm."""
    return await market.trader(f"alpha-{other}")


async def test_the_newer_orders_action_rules(market, alpha, twin):
    for action, newer, older, book in [
        ("N", ["cancelled B 1"], [], ([], ["100@0"])),
        ("O", [], ["cancelled S 2"], (["100@1"], [])),
        ("B", ["cancelled B 3"], ["cancelled S 3"], ([], [])),
        ("D", ["cancelled B 4"], ["cancelled S 4"], ([], [])),
    ]:
        await twin.sell("S", 100, 0, stp="FO" if action == "N" else "FN")
        assert await alpha.buy("B", 100, 1, stp=f"F{action}") == ["accepted B", *newer]
        assert await twin.reports() == older
        assert await market.book() == book
        await alpha.cancel("B")
        await twin.cancel("S")


async def test_decrement_reduces_the_larger_order(market, alpha, twin):
    await twin.sell("S", 300, 0, stp="FN")
    assert await alpha.buy("B", 100, 0, stp="FD") == ["accepted B", "cancelled B 4"]
    assert await twin.reports() == ["reduced S leaves 200"]
    await market.restart()
    assert await alpha.buy("B", 500, 0, stp="FD") == ["accepted B", "reduced B leaves 300"]
    assert await twin.reports() == ["cancelled S 4"]
    assert await market.book() == (["300@0"], [])
    assert await alpha.replace("B2", "B", 300, 0) == ["replaced B2 leaves 300"]  # size is lower


async def test_the_prevented_match_is_reported(mirror, alpha, twin):
    await twin.sell("S", 300, 1, stp="FN")
    await alpha.buy("B", 100, 2, stp="FD")
    await twin.reports()
    for trader in (alpha, twin):
        last = trader.messages[-1]
        if not trader.by_fix:
            price = mirror.ticks(str(last.last_price / 10**6))
            assert (last.type, last.reason, price, last.last_size) == ("XN", "4", 1, 100)
        elif trader is twin:
            assert [last[tag] for tag in (150, 378, 38, 151, 14)] == ["D", "5", "200", "200", "0"]


async def test_trades_with_others_stand_and_go_on(alpha, twin, bravo):
    await bravo.sell("S1", 100, 0)
    await twin.sell("own", 100, 0, stp="FN")
    await bravo.sell("S2", 100, 0)
    assert await alpha.buy("B", 300, 0, stp="FN") == [*TRADES, "cancelled B 1"]
    assert await alpha.buy("B", 200, 0, stp="FD") == [
        "accepted B",
        "reduced B leaves 100",
        "traded B 100@0",
    ]


async def test_a_reserve_order_is_protected_as_a_whole(market, alpha, twin):
    await twin.sell("S", 500, 0, stp="FN", max_floor=100)
    assert await alpha.buy("B", 300, 0, stp="FD") == ["accepted B", "cancelled B 4"]
    assert await twin.reports() == ["reduced S leaves 200"]
    assert await market.book() == ([], ["100@0"])
    await alpha.buy("B", 100, 0, stp="FO")
    assert await twin.reports() == ["cancelled S 2"]


async def test_a_modified_or_repriced_order_is_the_newer(market, alpha, twin):
    await market.quote(-5, 1)
    await alpha.buy("A", 100, -1, stp="FN")
    await twin.sell("S", 100, 0, stp="FB")
    assert await alpha.replace("A2", "A", 100, 0) == ["replaced A2 leaves 100", "cancelled A2 1"]
    await twin.cancel("S")
    await alpha.buy("B", 100, 3, stp="FO", displayed=False)
    await twin.sell("S", 100, 2, stp="FB")
    await market.restart()
    await market.quote(-5, 5)
    assert await twin.reports() == ["cancelled S 2"]
    assert await alpha.reports() == ["works B at 3"]


async def outcome(seller, sell_terms, buyer, buy_terms):
    await seller.sell("S", 100, 0, **sell_terms)
    reports = await buyer.buy("B", 100, 0, **buy_terms)
    await seller.cancel("S")
    return reports


async def test_both_must_be_marked_in_one_group_and_the_newer_ones_level_rules(alpha, twin, bravo):
    for older, newer, expected in [
        ({}, {"stp": "FN"}, TRADES),
        ({"stp": "FN"}, {}, TRADES),
        ({"stp": "FN"}, {"stp": "MN"}, PREVENTED),
        ({"stp": "FN"}, {"stp": "MN", "mpid": "ALFB"}, TRADES),
        ({"stp": "MN"}, {"stp": "FN", "mpid": "ALFB"}, PREVENTED),
        ({"stp": "PN"}, {"stp": "PN", "mpid": "ALFB"}, TRADES),  # ALPHA has no parent (MEO 4.1.1)
        ({"stp": "PN"}, {"stp": "PN"}, TRADES),
        ({"stp": "FN"}, {"stp": "PN"}, TRADES),
        ({"stp": "PN"}, {"stp": "FN"}, TRADES),
        ({"stp": "MN"}, {"stp": "MN"}, PREVENTED),
        ({"stp": "MN"}, {"stp": "MN", "mpid": "ALFB"}, TRADES),
        ({"stp": "FN"}, {"stp": "FN", "mpid": "ALFB"}, PREVENTED),
        ({"stp": "FN7"}, {"stp": "FN7"}, PREVENTED),
        ({"stp": "FNa"}, {"stp": "FNA"}, TRADES),
        ({"stp": "FN7"}, {"stp": "FN"}, TRADES),
    ]:
        assert await outcome(twin, older, alpha, newer) == expected, (older, newer)
    for stp in ("FN", "MN", "PN", "FN7"):  # unrelated firms
        assert await outcome(bravo, {"stp": stp}, alpha, {"stp": stp}) == TRADES, stp


class TestWithAParentAndASessionDefault:
    @pytest.fixture
    def config(self, config, via):
        for firm in config["firms"]:
            firm["parent"] = "HOLDING"
        default = {"stp_level": "mpid", "stp_action": "newest", "stp_group": "7"}
        config["risk"] = [{"scope": "session", "name": f"alpha-{via}", **default}]
        return config

    async def test_the_parent_level_spans_firms(self, alpha, bravo):
        assert await outcome(bravo, {"stp": "PN"}, alpha, {"stp": "PN"}) == PREVENTED
        assert await outcome(bravo, {"stp": "FN"}, alpha, {"stp": "FN"}) == TRADES

    async def test_the_parent_level_holds_within_a_firm(self, alpha, twin):
        assert await outcome(twin, {"stp": "PN"}, alpha, {"stp": "PN"}) == PREVENTED
        assert await outcome(twin, {"stp": "PN"}, alpha, {"stp": "FN"}) == PREVENTED

    async def test_an_order_overrides_the_whole_default(self, alpha, twin):
        assert await outcome(twin, {"stp": "MO7"}, alpha, {}) == PREVENTED
        assert await outcome(twin, {}, alpha, {}) == TRADES
        assert await outcome(twin, {"stp": "MO7"}, alpha, {"stp": "MN"}) == TRADES
        assert await outcome(twin, {"stp": "FO"}, alpha, {"stp": "FB"}) == [
            "accepted B",
            "cancelled B 3",
        ]
