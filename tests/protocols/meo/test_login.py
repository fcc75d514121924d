"""Who gets in, and the status that says why not."""

import pytest

from support.config import session_in
from support.meo_spec import login
from support.meo_wire import AAPL, IBM, MSFT, expected, order, types


async def test_the_response_has_each_engines_session_and_highest_number(wires):
    wire = await wires.connect()
    assert await wire.ask(login("ALPH1", (0, 0), sessions=(0, 1))) == [
        {"type": "r", "engines": [(" ", 1, 4), (" ", 1, 4)]}
    ]


async def test_each_stream_opens_with_the_system_state_and_its_symbols(serve):
    wires = await serve("symbol,primary,lot,test\nAAPL,Q,,\nJPM-C,N,10,\nZVZZT,Q,,true\n")
    wire = await wires.connect()
    state = {"version": "MEO2.7", "trading_session": 1, "state": "S"}
    usual = {"opens": "04:00:00", "closes": "20:00:00", "lot": 100, "test": "N", "primary": "Q"}
    assert await wire.ask(login("ALPH1")) == [
        {"type": "r", "engines": [(" ", 1, 3), (" ", 1, 2)]},
        expected("SN", (1, 1), **state),
        expected("SU", (1, 2), symbol=AAPL, ticker="AAPL", **usual),
        expected("SU", (1, 3), symbol=IBM, ticker="ZVZZT", **usual | {"test": "Y"}),
        {"type": "c", "engine": 1},
        expected("SN", (2, 1), **state),
        expected("SU", (2, 2), symbol=MSFT, ticker="JPM-C", **usual | {"lot": 10, "primary": "N"}),
        {"type": "c", "engine": 2},
    ]


@pytest.mark.parametrize("engines", [1, 24])
async def test_there_is_a_stream_for_every_engine(serve, engines):
    wire = await (await serve(engines=engines)).connect()
    items = await wire.ask(login("ALPH1", [1] * engines))
    assert len(items[0]["engines"]) == engines
    assert [i["at"] for i in items if i["type"] == "SN"] == [(n + 1, 1) for n in range(engines)]
    assert types(items).count("SU") == 6


async def test_credentials_ignore_case(serve, config):
    session_in(config, "alpha-meo").update(username="Ab1", computer_id="hOsT")
    wires = await serve()
    for username, computer in [("AB1", "HOST"), ("ab1", "host"), ("aB1", "HoSt")]:
        wire = await wires.connect()
        [response] = await wire.ask(login(username, (0, 0), computer=computer))
        assert response["engines"] == [(" ", 1, 4)] * 2
        await wire.logout()


async def test_only_ascii_letters_have_a_case(serve, config):
    session_in(config, "alpha-meo").update(username="QSSK1", computer_id="BOSS")
    wires = await serve()
    for username, computer in [("QßK1", "BOSS"), ("QSSK1", "BOß")]:
        wire = await wires.connect()
        [response] = await wire.take(1, login(username, computer=computer))
        assert response["engines"] == [("X", 0, 0)] * 2


@pytest.mark.parametrize(
    ("status", "engines", "packets"),
    [
        ("X", 2, [login("NOONE"), login(""), login("ALPH1", computer="HOST2"), login("ALPHP")]),
        ("I", 2, [login("ALPH1", esesm="1.1"), login("ALPH1", esesm="")]),
        ("A", 2, [login("ALPH1", protocol=name) for name in ("MEO2.5", "MEO2.8", "meo2.7", "")]),
        ("C", 1, [login("ALPH1", [1]), login("ALPH1", [])]),
        ("C", 255, [login("ALPH1", [1] * 255)]),
    ],
    ids=["X", "I", "A", "C-few", "C-many"],
)
async def test_a_refusal_closes_the_connection(wires, status, engines, packets):
    for packet in packets:
        wire = await wires.connect()
        assert await wire.last_words(packet, order("B")) == [
            {"type": "r", "engines": [(status, 0, 0)] * engines}
        ]
    assert await wires.exchange.book("IBM") == ([], [])
    assert types(await (await wires.login()).ask(order("B"))) == "NR O1 P1"


async def test_a_second_login_is_refused_and_the_first_lives_on(wires):
    first = await wires.login("alpha-meo-acod")
    await first.ask(order("B1"))
    second = await wires.connect()
    assert await second.last_words(login("alph2", protocol="MEO2.6")) == [
        {"type": "r", "engines": [("L", 0, 0)] * 2}
    ]
    assert types(await first.ask(order("B2"))) == "NR O1 P1"
    assert await wires.exchange.book("IBM") == (["200@10.00"], [])


@pytest.mark.parametrize(
    ("status", "session", "asked"), [("S", 2, 1), ("N", 0, 6), ("N", 1, 2**64 - 1)]
)
async def test_one_engines_error_leaves_the_connection_up(wires, status, session, asked):
    wire = await wires.connect()
    items = await wire.ask(login("ALPH1", (asked, 4), sessions=(session, 0)))
    assert items[0]["engines"] == [(status, 1, 4), (" ", 1, 4)]
    assert (types(items), items[1]["at"], items[2]["engine"]) == ("r SU c", (2, 4), 2)
    assert [item["at"] for item in await wire.ask(order("B"))] == [(1, 5), (1, 6), (1, 7)]
