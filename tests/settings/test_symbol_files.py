"""Symbol lists from other programs, and Nasdaq Trader's."""

import asyncio
import itertools
import shutil
import string

import pytest

from pearlgate.cli.server.check import check_configuration
from pearlgate.clients.meo import MeoClient
from pearlgate.errors import UserError
from pearlgate.protocols.meo.messages import build_packet
from pearlgate.settings.symbols import load_symbols
from support.config import write_config
from support.samples import INPUTS

LISTS = [INPUTS / "nasdaqlisted.txt", INPUTS / "otherlisted.txt"]


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("bare.txt", "lot", {"AAPL": 100, "MSFT": 100}),
        ("change-column.csv", "primary", {"AAPL": "Q"}),
        ("lower-case.txt", "lot", {"AAPL": 100, "IBM": 100}),
        ("no-close.csv", "close", {"AAPL": 190_250_000, "NEWCO": 0}),
        ("point-thousands.csv", "close", {"AAPL": 190_250_000, "BKNG": 5_200_000_000}),
        ("slash-class.csv", "lot", {"AAPL": 100, "BRK.B": 100}),
        ("venue-full-names.csv", "primary", {"AAPL": "Q", "SPY": "P"}),
        ("dollar.csv", "close", {"AAPL": 190_250_000}),
        ("name-column.csv", "close", {"AAPL": 190_250_000}),
        ("thousands.csv", "adv", {"AAPL": 55_000_000, "PENNY": 800_000}),
        ("ticker.csv", "close", {"AAPL": 190_250_000}),
        ("venue-names.csv", "primary", {"AAPL": "Q", "IBM": "N"}),
        ("yfinance-float.csv", "close", {"AAPL": 190_260_000}),
    ],
)
def test_lists_from_other_programs(name, column, values):
    symbols = load_symbols([INPUTS / f"symbols-{name}"], 2).symbols
    assert {each.ticker: getattr(each, column) for each in symbols} == values


def test_nasdaqs_lists_together():
    listed = load_symbols(LISTS, 2)
    assert [(s.ticker, s.primary, s.test, s.etp) for s in listed.symbols] == [
        ("AAPL", "Q", False, False),
        ("QQQ", "Q", False, True),
        ("ZVZZT", "Q", True, False),
        ("BRK.B", "N", False, False),
        ("JPM-C", "N", False, False),
        ("SPY", "P", False, True),
    ]
    assert listed.notes[1].endswith("not used: Security Name, CQS Symbol")


def test_act_tickers_can_be_chosen():
    tickers = [s.ticker for s in load_symbols(LISTS, 2, "act").symbols]
    assert tickers == ["AAPL", "QQQ", "ZVZZT", "BRK.B", "JPM$C", "SPY"]


def test_the_first_file_with_a_ticker_has_its_way():
    listed = load_symbols([INPUTS / "symbols-dollar.csv", *LISTS], 2)
    assert [s.close for s in listed.symbols if s.ticker == "AAPL"] == [190_250_000]
    assert "an earlier file has the ticker: 1" in listed.notes[1]


def test_two_files_cannot_give_one_id(tmp_path):
    for ticker in "AB":
        (tmp_path / ticker).write_text(f"symbol,id\n{ticker},7\n")
    with pytest.raises(UserError, match="B has id 7, as A has"):
        load_symbols([tmp_path / "A", tmp_path / "B"], 2)


@pytest.mark.parametrize("engines", [1, 24])
def test_ids_outlast_listings_and_delistings(tmp_path, engines):
    roots = map("".join, itertools.product(string.ascii_uppercase, "AEZ", "AXZ"))
    tickers = [root + suffix for root in roots for suffix in ("", "Z", "ZZ", "$A", ".U")]

    def ids(tickers):
        rows = ["Symbol|Security Name|Test Issue", *(f"{each}|x|N" for each in tickers)]
        (tmp_path / "list").write_text("\n".join(rows))
        symbols = load_symbols([tmp_path / "list"], engines).symbols
        return {s.ticker: (s.id, s.engine) for s in symbols}

    whole = ids(tickers)
    assert len({id for id, _ in whole.values() if 0 < id < 2**32}) == len(tickers)
    assert ids(tickers[::-3]).items() <= whole.items()


def test_check_names_the_unused_columns(tmp_path):
    path = write_config(tmp_path, symbols="symbol,Name,Low,Adj Close\nA,x,1,2\n")
    assert check_configuration(path, None)[-1].endswith("not used: Name, Low, Adj Close.")


async def test_a_dollar_ticker_trades_and_outlasts_a_new_list(start, config, tmp_path, via):
    config["exchange"]["symbols"] = [shutil.copy(each, tmp_path) for each in LISTS]
    config["exchange"]["symbology"] = "act"
    exchange = await start()
    seller = await exchange.trader(f"alpha-{via}")
    assert await seller.sell("S", 100, "JPM$C", "25.00") == ["accepted S"]
    await exchange.stop()
    other = tmp_path / "otherlisted.txt"
    other.write_text(other.read_text().replace("BRK.B|B", "AA|Alcoa|N|AA|N|40|N|AA\nBRK.B|B"))
    exchange = await start()
    assert (await exchange.get("/books/JPM$C"))["asks"] == [{"price": "25.00", "size": 100}]
    assert (await exchange.get("/books/AA"))["lot"] == 40
    buyer = await exchange.trader(f"bravo-{via}")
    assert await buyer.buy("B", 100, "JPM$C", "25.00") == ["accepted B", "traded B 100@25.00"]


async def test_a_long_symbol_download_leaves_the_client_time_for_heartbeats():
    client = MeoClient("", 0, "ME", "HOST1", mpid="ALFA", manual=True)
    reader = asyncio.StreamReader()
    reader.feed_data(build_packet({"type": "0"}) * 1000)
    reading = asyncio.create_task(client._read(reader))
    await asyncio.sleep(0)
    assert 0 < len(client.unread()) < 1000
    reading.cancel()
