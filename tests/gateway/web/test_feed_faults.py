"""Datagrams lost, repeated and reordered on demand."""

import pytest


async def numbers_after(exchange, lines, fault, orders=4):
    alpha = await exchange.trader("alpha-meo")
    opened = lines["dom-1"].packets()[-1].sequence
    lines["dom-1b"].packets()
    await exchange.call("POST", "/faults", {"feed": "dom-1", **fault})
    for number in range(orders):
        await alpha.buy(str(number), 100, "IBM", "10.00")
    return [[p.sequence - opened for p in lines[name].packets()] for name in ("dom-1", "dom-1b")]


@pytest.mark.parametrize(
    ("fault", "a", "b"),
    [
        ({"kind": "lose_packets"}, [2, 3, 4], [2, 3, 4]),
        ({"kind": "lose_packets", "line": "a", "count": 2}, [3, 4], [1, 2, 3, 4]),
        ({"kind": "lose_packets", "line": "b", "count": 2, "every": 2}, [1, 2, 3, 4], [1, 3]),
        ({"kind": "repeat_packets", "line": "a"}, [1, 1, 2, 3, 4], [1, 2, 3, 4]),
        ({"kind": "reorder_packets", "count": 2}, [2, 1, 4, 3], [2, 1, 4, 3]),
    ],
)
async def test_each_fault(lines, exchange, fault, a, b):
    assert await numbers_after(exchange, lines, fault) == [a, b]
    assert await exchange.get("/faults") == []


async def test_clearing_sends_what_was_held(lines, exchange):
    fault = {"kind": "reorder_packets", "line": "a", "count": 5}
    held, sent = await numbers_after(exchange, lines, fault, orders=1)
    assert await exchange.get("/faults") == [fault | {"feed": "dom-1", "count": 4, "every": 1}]
    assert await exchange.call("DELETE", "/faults/feeds/dom-1") == []
    assert len(held + lines["dom-1"].packets()) == len(sent) == 1


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({}, 422, "feed: lose_packets needs it"),
        ({"feed": "dom-3"}, 404, "is not a feed"),
        ({"feed": "tom-2", "line": "b"}, 422, "has no B feed"),
        ({"feed": "dom-1", "session": "alpha-meo"}, 422, "takes only"),
    ],
)
async def test_a_bad_fault(lines, config, start, body, status, words):
    del config["feeds"][-1]["b"]
    exchange = await start()
    response = await exchange.request("POST", "/api/faults", json={"kind": "lose_packets", **body})
    assert response.status_code == status and words in response.text
