"""Each fault in an order gets its own code, the same on both protocols."""

import pytest

from support.config import START_NS, session_in

NOW_MS = START_NS // 10**6
PLAIN = {"client_id": "A", "side": "buy", "size": 100, "symbol": "IBM", "price": "10.00"}

FAULTS = [
    ("I", {"mpid": "NOPE"}),
    ("X", {"mpid": "BRVO"}),
    ("O", {"client_id": "a b"}),
    ("O", {"client_id": "a|b"}),
    ("O", {"client_id": "caf\xe9"}),
    ("S", {"symbol": "NOPE"}),
    ("q", {"symbol": "NEWCO"}),
    ("K", {"size": 0}),
    ("M", {"size": 25_001}),
    ("M", {"size": 2**32 - 1}),
    ("J", {"price": "0"}),
    ("J", {"price": "0.000099"}),
    ("J", {"price": "0.50005"}),
    ("J", {"price": "1.0001"}),
    ("J", {"price": "10.005"}),
    ("J", {"price": "1000000.00"}),
    ("U", {"side": "short", "locate_required": True}),
    ("U", {"locate_required": True}),
    ("m", {"account": "a b"}),
    ("n", {"clearing_account": "a|"}),
    ("7", {"locate_account": "\x7f"}),
    ("6", {"purge_group": "?"}),
    ("G", {"stp": "MN?"}),
    ("r", {"displayed": False, "min_qty": 1}),
    ("r", {"displayed": False, "min_qty_type": 1}),
    ("t", {"max_floor": 150}),
    ("u", {"max_floor": 200, "display_range": 50}),
    ("u", {"max_floor": 200, "display_range": 200}),
    ("u", {"display_range": 100}),
    ("5", {"peg": "R", "peg_offset": "-0.005"}),
    ("5", {"peg": "R", "peg_offset": "-0.01001"}),
    ("o", {"collar": "0.00001"}),
    ("@", {"tif": "gtt", "expiry": NOW_MS - 1000}),
    ("@", {"tif": "gtt", "expiry": NOW_MS}),
    ("b", {"price": None, "tif": "day"}),
    ("b", {"price": None, "tif": "rho"}),
]


async def test_each_fault_has_its_code(exchange, alpha):
    for code, change in FAULTS:
        order = PLAIN | change
        assert await alpha.order(**order) == [f"rejected {order['client_id']} {code}"], change
    assert await exchange.book("IBM") == ([], [])


@pytest.mark.parametrize(
    ("code", "fields"),
    [
        ("O", {"client_id": ""}),
        ("O", {"client_id": "a\0b"}),
        ("T", {"order_type": "3"}),
        ("J", {"order_type": "2", "tif": "ioc"}),
        ("a", {"capacity": "X"}),
        ("g", {"sliding": "X"}),
        ("V", {"instructions": {"marking": 1}}),
        ("V", {"instructions": {"sell": True}}),
        ("c", {"routing": {"instruction": 3}}),
        ("l", {"routing": {"instruction": 0, "strategy": 3}}),
        ("f", {"instructions": {"attribution": 3}}),
        ("d", {"stp": {"level": 4, "action": 1}}),
        ("e", {"stp": {"level": 1, "action": 5}}),
        ("e", {"stp": {"level": 1}}),
        ("e", {"stp": {"action": 1}}),
        ("G", {"stp_group": "A"}),
        ("r", {"min_qty": 100, "instructions": {"displayed": False}}),
        ("r", {"min_qty": 100, "instructions": {"displayed": False, "min_qty_type": 3}}),
    ],
)
async def test_faults_that_only_meo_can_spell(exchange, code, fields):
    client = await exchange.login("alpha-meo")
    client.new_order(**PLAIN | fields)
    response = await client.receive()
    assert (response.type, response.status, response.order_id) == ("NR", code, 0)


async def test_the_edges_of_what_is_valid(alpha):
    changes = [
        {"price": "0.0001", "symbol": "PENNY"},
        {"price": "0.9999", "symbol": "PENNY"},
        {"price": "1.00", "symbol": "PENNY"},
        {"price": "999999.99", "side": "sell"},
        {"size": 1},
        {"size": 25_000},
        {"mpid": "ALFB", "account": "x" * 16, "clearing_account": "abcd", "purge_group": "z"},
        {"locate_account": "LOC1", "capacity": "R", "retail": True, "attribution": 2},
        {"collar": "-1"},
    ]
    for number, change in enumerate(changes):
        client_id = f"{number}".ljust(20, "~")
        assert await alpha.order(**PLAIN | change | {"client_id": client_id}) == [
            f"accepted {client_id}"
        ], change


async def test_a_custom_collar_is_obeyed_not_ignored(alpha, bravo):
    await bravo.sell("S", 100, "IBM", "10.51")
    assert await alpha.buy("A", 100, "IBM", "10.51", collar="0.50") == [
        "accepted A",
        "cancelled A K",
    ]
    assert await alpha.buy("B", 100, "IBM", "10.51", collar="0.51") == [
        "accepted B",
        "traded B 100@10.51",
    ]


async def test_a_client_id_is_unique_among_a_sessions_open_orders_on_an_engine(alpha, bravo):
    assert await alpha.buy("A", 100, "IBM", "10.00") == ["accepted A"]
    assert await alpha.buy("A", 100, "IBM", "9.00") == ["rejected A A"]
    assert await alpha.buy("A", 100, "AAPL", "9.00", mpid="ALFB") == ["rejected A A"]
    assert await alpha.cancel("A", "A", "IBM") == ["rejected A A"]
    assert await alpha.buy("A", 100, "MSFT", "9.00") == ["accepted A"]
    assert await bravo.sell("A", 100, "IBM", "10.00") == ["accepted A", "traded A 100@10.00"]
    assert await alpha.buy("A", 100, "IBM", "9.00") == ["traded A 100@10.00", "accepted A"]


async def test_a_session_uses_only_its_own_mpids(config, start, via):
    session_in(config, f"alpha-{via}")["mpids"] = ["ALFB"]
    alpha = await (await start()).trader(f"alpha-{via}")
    assert await alpha.buy("A", 100, "IBM", "10.00", mpid="ALFA") == ["rejected A X"]
    assert await alpha.buy("A", 100, "IBM", "10.00", mpid="ALFB") == ["accepted A"]


@pytest.mark.parametrize(
    ("of_session", "of_mpid", "limit"),
    [(100_000, None, 100_000), (None, 100_000, 100_000), (500, 300, 300), (300, 500, 300)],
)
async def test_a_custom_maximum_size_replaces_the_default_and_the_stricter_holds(
    config, start, via, of_session, of_mpid, limit
):
    scopes = [("session", f"alpha-{via}", of_session), ("mpid", "ALFA", of_mpid)]
    config["risk"] = [{"scope": s, "name": n, "max_order_size": v} for s, n, v in scopes if v]
    exchange = await start()
    alpha, bravo = await exchange.trader(f"alpha-{via}"), await exchange.trader(f"bravo-{via}")
    assert await alpha.buy("A", limit + 1, "IBM", "10.00") == ["rejected A M"]
    assert await alpha.buy("A", limit, "IBM", "10.00") == ["accepted A"]
    assert await alpha.replace("B", "A", "buy", limit + 1, "IBM", "10.00") == ["rejected B M"]
    assert await bravo.buy("A", 25_000, "IBM", "10.00") == ["accepted A"]
    assert await bravo.buy("B", 25_001, "IBM", "10.00") == ["rejected B M"]
