"""Every later release must open `format-1/`, so never write it again.

It is what `support.busy_day` left when the exchange was killed.
"""

import shutil
import tomllib
from pathlib import Path

import pytest

from support.busy_day import assert_all_of_it_stands
from support.running import InProcess


@pytest.fixture
async def exchange(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old")
    path = folder / "exchange.toml"
    exchange = InProcess(tomllib.loads(path.read_text()), path, folder)
    await exchange.start()
    yield exchange
    await exchange.close()


async def test_its_books_risk_and_market_come_back(exchange):
    await assert_all_of_it_stands(exchange)


async def test_its_messages_can_be_had_again(exchange):
    replayed = await exchange.client("bravo-meo").login()
    assert [(m.client_id, m.size, m.price) for m in replayed if m.type == "E1"] == [
        ("taker", 30, 10_000_000),
        ("busted", 20, 10_000_000),
        ("busted", 20, 10_000_000),
    ]
    drop = await exchange.login("alpha-drop")
    await drop.until_recovered()
    accepted = [m[11] for m in await drop.logout() if m.get(150) == "0"]
    assert accepted == ["first", "reserve", "peg"]
