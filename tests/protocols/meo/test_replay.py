"""What a login's sequence numbers bring back."""

import pytest

from support.meo_spec import login
from support.meo_wire import DOLLAR, MSFT, SELL, cancel, order, types


def outline(items):
    return [f"c{item['engine']}" if item["type"] == "c" else item["at"] for item in items]


def span(engine, first, last):
    return [(engine, n) for n in range(first, last + 1)]


@pytest.mark.parametrize(
    ("asked", "replayed"),
    [
        ((0, 0), []),
        ((1, 1), [*span(1, 1, 9), "c1", *span(2, 1, 7), "c2"]),
        ((6, 7), [*span(1, 6, 9), "c1", (2, 7), "c2"]),
        ((10, 8), []),
        ((10, 5), [*span(2, 5, 7), "c2"]),
        ((9, 0), [(1, 9), "c1"]),
    ],
)
async def test_replay_starts_at_the_number_asked_for(wires, wire, asked, replayed):
    await wire.ask(order("B1"), order("B2", symbol=MSFT), cancel("C", "B1"))
    await wire.logout()
    again = await wires.connect()
    response, *items = await again.ask(login("ALPH1", asked))
    assert response["engines"] == [(" ", 1, 9), (" ", 1, 7)]
    assert outline(items) == replayed
    assert outline(await again.ask(order("B3"))) == span(1, 10, 12)


async def test_a_replay_has_the_same_bytes_and_no_rejects(wires, wire):
    live = await wire.ask(order("B"), order("B"), cancel("C", "none"), cancel("C", "B"))
    assert types(live) == "NR O1 P1 NR CR CR XN"
    await wire.logout()
    again = await wires.connect()
    assert types(await again.ask(login("ALPH1", (5, 0)))) == "r NR O1 P1 CR XN c"
    assert again.packets[1:6] == [data for data in wire.packets if data[2:3] == b"s"]


async def test_what_happens_while_away_is_kept(wires, wire):
    await wire.ask(order("B"))
    await wire.logout()
    await (await wires.login("bravo-meo")).ask(order("S", mpid="BRVO", instructions=SELL))
    again = await wires.connect()
    items = await again.ask(login("ALPH1", (8, 5)))
    assert (types(items), items[1]["client_id"]) == ("r E1 c", "B")


async def test_a_reply_waits_behind_the_replay(wires):
    wire = await wires.connect()
    _, *items = await wire.ask(login("ALPH1", (4, 4)), order("B"))
    assert outline(items) == [(1, 4), "c1", (2, 4), "c2", *span(1, 5, 7)]


@pytest.mark.parametrize("first", [1, 1234])
async def test_a_long_replay_with_new_messages_meanwhile(wires, wire, first):
    # Journal pages fill both ways: with many small turns, then with a few large ones.
    for n in range(150):
        await wire.ask(order(f"B{n}"))
    await wire.ask(*(order(f"B{n}", price=9 * DOLLAR) for n in range(150, 2000)))
    await wire.logout()
    highest = 4 + 3 * 2000
    bravo, again = await wires.login("bravo-meo"), await wires.connect()

    [response] = await again.take(1, login("ALPH1", (first, 1)), order("early"))
    assert response["engines"][0] == (" ", 1, highest)
    await bravo.ask(*(order(f"S{n}", mpid="BRVO", instructions=SELL) for n in range(20)))
    items = await again.ask()

    assert outline(items) == [
        *span(1, first, highest),
        "c1",
        *span(2, 1, 4),
        "c2",
        *span(1, highest + 1, highest + 23),
    ]
    assert sorted(types(items[-23:]).split()) == ["E1"] * 20 + ["NR", "O1", "P1"]
    live = [data for data in wire.packets if data[2:3] == b"s"][max(first - 5, 0) :]
    assert again.packets[1 : 2 + highest - first][-len(live) :] == live
