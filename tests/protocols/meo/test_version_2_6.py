"""What differs for a client that logs in with MEO2.6."""

import pytest

from support.meo_spec import login
from support.meo_wire import (
    DOLLAR,
    IBM,
    TERMS,
    expected,
    modify,
    order,
    side_purge,
    types,
)


@pytest.fixture
async def old(wires):
    return await wires.login(protocol="MEO2.6")


async def test_pu_stands_for_p1_and_knows_no_setter_with_size(old):
    items = await old.ask(order("B", size=500))
    ids = {"symbol": IBM, "order_id": items[0]["order_id"]}
    assert types(items) == "NR O1 PU"
    assert items[2] == expected("PU", (1, 7), **ids, working_price=10 * DOLLAR, nbbo="Y")


async def test_the_newer_fields_are_reserved(old):
    bits = TERMS["instructions"] | 1 << 13
    _, accepted, _ = await old.ask(order("B", instructions=bits, expiry=2**64 - 1))
    ids = {"client_id": "B", "order_id": accepted["order_id"]}
    assert accepted == expected("O1", (1, 6), **TERMS, **ids, original_capacity="A")
    for client_id, original_id, tif in [("M1", "B", "\0"), ("M2", "M1", "T")]:
        items = await old.ask(modify(client_id, original_id, tif=tif, expiry=1))
        assert (types(items), items[1]["tif"], items[1]["expiry"]) == ("MR MN PU", "\0", 0)


async def test_the_time_in_force_is_rho_or_ioc(old):
    items = await old.ask(*(order(tif, tif=tif) for tif in "RIDFTE"))
    assert [item["status"] for item in items if item["type"] == "NR"] == list("  bbbb")


async def test_there_is_no_side_purge(old):
    [goodbye] = await old.last_words(side_purge("P"))
    assert (goodbye["type"], goodbye["reason"]) == ("G", "B")


async def test_a_newer_reason_is_a_star_only_under_2_6(wires, old):
    await old.ask(order("B"))
    await (await wires.login("alpha-meo-acod")).ask(side_purge("P"))
    [cancelled] = await old.ask()
    await old.logout()
    _, replayed, _ = await (await wires.connect()).ask(login("ALPH1", (8, 0)))
    assert cancelled["reason"] == "*"
    assert replayed == cancelled | {"reason": "9"}


async def test_a_2_7_stream_replays_under_2_6(wires, wire):
    live = await wire.ask(order("B", tif="D"), modify("M", "B", tif="D"))
    await wire.logout()
    old = await wires.connect()
    _, *items, _ = await old.ask(login("ALPH1", (1, 0), protocol="MEO2.6"))
    assert types(items) == "SN SU SU SU NR O1 PU MR MN PU"
    assert [item["at"] for item in items] == [(1, n) for n in range(1, 11)]
    assert items[0]["version"] == "MEO2.6  "
    assert items[4:6] == live[:2]
    assert items[8] == live[4] | {"tif": "\0"}


async def test_a_2_6_stream_replays_under_2_7(wires, old):
    await old.ask(order("B", size=500), modify("M", "B", tif="\0"))
    await old.logout()
    _, *items, _ = await (await wires.connect()).ask(login("ALPH1", (1, 0)))
    assert types(items) == "SN SU SU SU NR O1 P1 MR MN P1"
    assert items[0]["version"] == "MEO2.7  "
    assert (items[6]["client_id"], items[6]["nbbo"], items[8]["tif"]) == ("B", "S", "R")
