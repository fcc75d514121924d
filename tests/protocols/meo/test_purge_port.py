"""The purge port's own rules. What a mass cancel takes is the engine's business."""

import asyncio

import pytest

from support import meo_spec as spec
from support.meo_spec import login
from support.meo_wire import expected, mass_cancel, order, types


async def assert_barred(wires):
    [goodbye] = await (await wires.connect("purge")).last_words(login("ALPHP"))
    assert (goodbye["type"], goodbye["reason"]) == ("G", "A") and "barred" in goodbye["text"]


async def test_its_streams_are_empty(wires, wire):
    await wire.ask(order("B"))
    for protocol in ("MEO2.7", "MEO2.6"):
        purge = await wires.connect("purge")
        assert await purge.take(2, login("ALPHP", protocol=protocol), mass_cancel("Q")) == [
            {"type": "r", "engines": [(" ", 1, 0)] * 2},
            expected("XR", None, mpid="ALFA", client_id="Q", engines=2),
        ]
        assert await purge.logout() == []
    assert [(item["type"], item["reason"]) for item in await wire.ask()] == [("XN", "P")]


async def test_a_full_service_login_is_unknown_here(wires):
    purge = await wires.connect("purge")
    assert await purge.last_words(login("ALPH1")) == [{"type": "r", "engines": [("X", 0, 0)] * 2}]


async def test_a_reject_has_its_status_for_each_engine(serve):
    purge = await (await serve(engines=3)).connect("purge")
    await purge.take(1, login("ALPHP", (0, 0, 0)))
    for status, terms in [
        ("I", {"mpid": "??"}),
        ("X", {"mpid": "BRVO"}),
        ("O", {"client_id": "a b"}),
        ("R", {"scope": "F"}),
        ("A", {"action": "?"}),
        ("6", {"purge_group": "-"}),
    ]:
        sent = {"mpid": "ALFA", "client_id": "Q"} | terms
        echo = {"mpid": sent["mpid"], "client_id": sent["client_id"]}
        assert await purge.take(1, mass_cancel(**sent)) == [
            expected("XR", None, **echo, engines=3, statuses=status * 3)
        ]


@pytest.mark.parametrize("kind", ["N1", "M1", "CO", "CX", "XS", "XR"])
async def test_any_other_message_disconnects_and_bars(serve, kind):
    wires = await serve(purge_bar_seconds=100)
    purge = await wires.login("alpha-purge")
    [goodbye] = await purge.last_words(spec.request(kind))
    assert (goodbye["type"], goodbye["reason"]) == ("G", "B")
    await assert_barred(wires)


async def test_a_flood_disconnects_and_bars_that_session_alone(serve):
    wires = await serve(purge_rate=3, purge_bar_seconds=100)
    wire, purge = await wires.login(), await wires.login("alpha-purge")
    items = await purge.last_words(*[mass_cancel("Q")] * 3, mass_cancel("Q", action="B"))
    assert (types(items), items[-1]["reason"]) == ("XR XR XR G", "A")
    await assert_barred(wires)
    assert types(await wire.ask(order("not-blocked"))) == "NR O1 P1"
    bravo = await wires.login("bravo-purge")
    assert types(await bravo.take(1, mass_cancel("Q", mpid="BRVO"))) == "XR"


async def test_the_limit_is_per_second_and_the_bar_ends(serve):
    wires = await serve(purge_rate=2, purge_bar_seconds=0.1)
    purge = await wires.login("alpha-purge")
    assert types(await purge.take(2, mass_cancel("Q") * 2)) == "XR XR"
    await asyncio.sleep(1.05)
    assert types(await purge.last_words(mass_cancel("Q") * 3)) == "XR XR G"
    await asyncio.sleep(0.15)
    purge = await wires.login("alpha-purge")
    assert types(await purge.take(2, mass_cancel("Q") * 2)) == "XR XR"
