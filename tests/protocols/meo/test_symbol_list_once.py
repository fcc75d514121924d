"""Every session is told the whole symbol list (MEO 3.1), and the journal has it once."""

import asyncio
from contextlib import closing

import pytest

from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.store.log import Log
from support.config import SYMBOLS

TICKERS = [f"T{number}" for number in range(4100)]  # more than two pages on each engine
MANY = SYMBOLS + "".join(f"{ticker},Q,10.00,\n" for ticker in TICKERS)
NAMES = [f"meo-{number}" for number in range(6)]


@pytest.fixture
def config(config):
    for number, name in enumerate(NAMES):
        session = {"name": name, "firm": "BRAVO", "protocol": "meo", "username": f"M{number}"}
        # With no System State message, the list begins a number sooner.
        quiet = {"notifications": ["E1"]} if number % 2 else {}
        config["sessions"].append(session | {"computer_id": "HOST1"} | quiet)
    return config


def stored_updates(exchange, ticker):
    """A Symbol Update pads its ticker, as nothing else in the journal does."""
    files = exchange.data_dir.glob("*.pgj")
    return sum(each.read_bytes().count(ticker.ljust(11).encode()) for each in files)


def told(messages, engine):
    own = [each for each in messages if each.get("engine") == engine]
    assert [each.sequence for each in own] == [*range(own[0].sequence, own[-1].sequence + 1)]
    return [each.ticker for each in own if each.type == "SU"]


def on_engine(engine, symbols=MANY):
    return [line.split(",")[0] for line in symbols.splitlines()[1:]][engine - 1 :: 2]


async def test_each_login_gets_it_under_its_own_numbers(start):
    exchange = await start(MANY)
    replays = await asyncio.gather(*[exchange.client(name).login() for name in NAMES])
    for number, replay in enumerate(replays):
        assert [told(replay, engine) for engine in (1, 2)] == [on_engine(1), on_engine(2)]
        assert next(m.sequence for m in replay if m.type == "SU") == (1 if number % 2 else 2)
    assert stored_updates(exchange, "T7") == 1


async def test_a_restart_a_new_day_and_an_engines_recovery_each_store_it_once(start):
    exchange = await start(MANY)
    await (await exchange.trader("meo-4")).buy("B", 100, "IBM", "10.00")
    await exchange.stop()
    longer = MANY + "ADDED,Q,1.00,\n"
    exchange = await start(longer)
    assert stored_updates(exchange, "ADDED") == 1
    for name in ("meo-3", "meo-4"):
        assert told(await exchange.client(name).login(), 1) == on_engine(1, longer)
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    assert stored_updates(exchange, "ADDED") == 2
    present = [await exchange.login(name) for name in ("meo-1", "meo-2")]
    await exchange.call("POST", "/faults", {"kind": "fail_engine", "engine": 1})
    for client in present:
        heard = [await client.receive()]
        while heard[-1].get("ticker") != "ADDED":
            heard.append(await client.receive())
        assert told([m for m in heard if m.type in ("SN", "SU")], 1) == on_engine(1, longer)
    assert told(await exchange.client("meo-5").login(), 1) == on_engine(1, longer)
    assert stored_updates(exchange, "ADDED") == 3
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        assert verify(log).messages > 2 * len(TICKERS)
