"""The modify rules: what changes, what keeps priority, and what is refused."""

import pytest


@pytest.mark.parametrize(
    ("side", "size", "terms", "keeps"),
    [
        ("sell", 50, {}, True),
        ("sell", 100, {}, True),
        ("short", 100, {"locate_account": "LOC1"}, True),
        ("sell", 100, {"tif": "rho"}, True),
        ("sell", 101, {}, False),
    ],
)
async def test_only_more_open_size_loses_priority_at_one_price(
    alpha, bravo, side, size, terms, keeps
):
    await alpha.sell("S1", 100, "IBM", "10.00")
    await alpha.sell("S2", 100, "IBM", "10.00")
    assert await alpha.replace("S3", "S1", side, size, "IBM", "10.00", **terms) == [
        f"replaced S3 leaves {size}"
    ]
    await bravo.buy("B", 10, "IBM", "10.00")
    assert await alpha.reports() == [f"traded {'S3' if keeps else 'S2'} 10@10.00"]


async def test_a_new_price_goes_behind_the_orders_there(exchange, alpha, bravo):
    await alpha.buy("B1", 100, "IBM", "9.99")
    await alpha.buy("B2", 100, "IBM", "10.00")
    await alpha.replace("B3", "B1", "buy", 50, "IBM", "10.00")
    assert await exchange.book("IBM") == (["150@10.00"], [])
    await bravo.sell("S", 110, "IBM", "10.00")
    assert await alpha.reports() == ["traded B2 100@10.00", "traded B3 10@10.00"]


async def test_a_price_that_crosses_trades_at_once(exchange, alpha, bravo):
    await bravo.sell("S", 60, "IBM", "10.01")
    await alpha.buy("B1", 100, "IBM", "10.00")
    assert await alpha.replace("B2", "B1", "buy", 100, "IBM", "10.02") == [
        "replaced B2 leaves 100",
        "traded B2 60@10.01",
    ]
    assert await exchange.book("IBM") == (["40@10.02"], [])


@pytest.mark.parametrize(("size", "leaves"), [(150, 110), (41, 1), (40, 0), (10, 0)])
async def test_size_is_the_new_total(exchange, alpha, bravo, size, leaves):
    await alpha.buy("B1", 100, "IBM", "10.00")
    await bravo.sell("S", 40, "IBM", "10.00")
    await alpha.reports()
    assert await alpha.replace("B2", "B1", "buy", size, "IBM", "10.00") == [
        f"replaced B2 leaves {leaves}"
    ]
    assert await exchange.book("IBM") == ([f"{leaves}@10.00"] if leaves else [], [])
    assert await alpha.cancel("C", "B2", "IBM") == ["cancelled B2 U" if leaves else "rejected C D"]


async def test_the_order_keeps_its_id_and_answers_only_to_its_latest_client_id(alpha):
    await alpha.buy("B1", 100, "IBM", "10.00")
    await alpha.replace("B2", "B1", "buy", 200, "IBM", "10.01")
    assert alpha.order_ids["B2"] == alpha.order_ids["B1"]
    assert await alpha.replace("B3", "B1", "buy", 100, "IBM", "10.00") == ["rejected B3 D"]
    assert await alpha.cancel("C", "B1", "IBM") == ["rejected C D"]
    assert await alpha.cancel("B1", "B2", "IBM") == ["cancelled B2 U"]


REFUSED = [
    ("A", {"client_id": "other"}),
    ("A", {"client_id": "B1"}),
    ("O", {"client_id": "a b"}),
    ("T", {"original_id": "a b"}),
    ("D", {"original_id": "never"}),
    ("D", {"symbol": "MSFT"}),  # another engine, which has no such order
    ("S", {"symbol": "AAPL"}),
    ("S", {"symbol": "NOPE"}),
    ("Q", {"mpid": "ALFB"}),
    ("X", {"mpid": "BRVO"}),
    ("I", {"mpid": "NOPE"}),
    ("J", {"price": "10.001"}),
    ("J", {"price": "0"}),
    ("M", {"size": 25_001}),
    ("V", {"side": "sell"}),
    ("U", {"locate_required": True}),
    ("a", {"min_qty": 100}),
    ("b", {"max_floor": 100}),
    ("7", {"locate_account": "a b"}),
    ("#", {"tif": "ioc"}),
    ("#", {"tif": "fok"}),
    ("@", {"tif": "gtt"}),
    ("@", {"expiry": 4_000_000_000_000}),
]


async def test_a_rejected_modify_leaves_the_order_as_it_was(exchange, alpha, bravo):
    await alpha.buy("B1", 100, "IBM", "10.00")
    await alpha.buy("other", 100, "IBM", "10.00")
    modify = {"client_id": "B2", "original_id": "B1", "side": "buy", "size": 300}
    for code, change in REFUSED:
        request = modify | {"symbol": "IBM", "price": "10.01"} | change
        assert await alpha.replace(**request) == [f"rejected {request['client_id']} {code}"], change
    assert await exchange.book("IBM") == (["200@10.00"], [])
    await bravo.sell("S", 100, "IBM", "10.00")
    assert await alpha.reports() == ["traded B1 100@10.00"]


async def test_only_the_orders_own_session_can_name_it_by_client_id(exchange, alpha, via):
    await alpha.buy("B1", 100, "IBM", "10.00")
    sibling = await exchange.trader(f"alpha-{via}-acod")
    assert await sibling.replace("B2", "B1", "buy", 50, "IBM", "10.00") == ["rejected B2 D"]
    assert await sibling.cancel("C", "B1", "IBM") == ["rejected C D"]
