"""Tickers are Pearl's (DoM 4.2), and a journal that has the ACT spelling keeps it.

Release 0.1.0 wrote `format-2-act`, so never write it again. Its second day has bids of 300 for JPM$C
from `alpha-fix` and `alpha-meo`, a trade, two restricted lists, a halt and a short sale period.
"""

import shutil
import signal
import tomllib
from pathlib import Path

import pytest

from pearlgate.cli.server.check import check_configuration
from pearlgate.errors import UserError
from support.config import write_config
from support.feed_wire import kind
from support.fix_market import Subscriber, request
from support.fix_wire import answer, pick
from support.running import InProcess
from support.trader import FixTrader

HEADER = "ACT Symbol|Security Name|Exchange|Test Issue|NASDAQ Symbol\n"
# From Nasdaq Trader's Ticker Symbol Convention: each CMS suffix, with the Integrated Platform's.
CONVENTION = (
    "PR:- PRA:-A A:.A PRWD:-$ WD:$ WS:+ WSA:+A CL:* ACL:.A* PRCL:-* PRACL:-A* PRAWI:-A# EC:! PP:@ "
    "CV:% CVCL:%* ACV:.A% PRACV:-A% PRAWD:-A$ RT:^ U:= WI:# RTWI:^# PRWI:-# AWI:.A# WSWI:+# TEST:~"
)
SUFFIXES = dict(each.split(":") for each in CONVENTION.split())


def list_with(config, folder, rows):
    text = HEADER + "".join(f"{act}|x|N|N|{venue}\n" for act, venue in rows)
    (folder / "otherlisted.txt").write_text(text)
    config["exchange"]["symbols"] = ["symbols.csv", "otherlisted.txt"]


@pytest.fixture
async def old(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format-2-act"), tmp_path / "old")
    path = folder / "exchange.toml"
    exchange = InProcess(tomllib.loads(path.read_text()), path, folder)
    await exchange.start()
    yield exchange
    await exchange.close()


async def test_every_suffix_is_pearls_on_each_wire(lines, config, start, tmp_path):
    tickers = ["ABC" + each for each in SUFFIXES.values()]
    list_with(config, tmp_path, [(f"ABC.X{n}", each) for n, each in enumerate(tickers)])
    exchange = await start("symbol\nIBM\n")
    for feed in ("dom", "tom"):
        heard = [each for engine in "12" for each in lines[f"{feed}-{engine}"].messages()]
        assert {m.ticker.strip() for m in heard if kind(m) == "Symbol"} == {"IBM", *tickers}
    updates = await exchange.client("alpha-meo").login()
    assert {each.ticker for each in updates if each.type == "SU"} == {"IBM", *tickers}
    stock = await exchange.login("bravo-fix42")
    for cms, venue in [*SUFFIXES.items(), ("W", "+"), ("R", "^"), ("V", "#")]:
        order = {11: cms, 21: 1, 55: "ABC", 65: cms, 54: 1, 38: 1, 40: 2, 44: "1.00"}
        report = await answer(stock, "D", order | {60: "20260302-15:00:00"})
        assert pick(report, 150, 55) == ("0", "ABC" + venue)
    await stock.logout()
    md = await Subscriber(exchange).logon()
    assert "|299=ABC-A:B:1.00|" in (await md.ask(request(kind=0, symbols=["ABC|65=PRA"])))[0]
    md.close()


async def test_our_own_files_may_have_either_spelling(config, start, tmp_path, via):
    list_with(config, tmp_path, [("JPM$C", "JPM-C"), ("ABC.W", "ABC+")])
    config["risk"] = [{"scope": "mpid", "name": "ALFA", "restricted": ["ABC.W"]}]
    exchange = await start("symbol,close\nJPM$C,25.00\n")
    alpha = await exchange.trader(f"alpha-{via}")
    assert await alpha.buy("A", 100, "JPM-C", "25.00") == ["accepted A"]
    assert await alpha.buy("B", 100, "ABC+", "25.00") == ["rejected B 2"]
    await exchange.stop()
    await exchange.start()
    assert (await exchange.get("/books/JPM-C"))["prior_close"] == "25.00"
    assert (await exchange.request("GET", "/api/books/JPM$C")).status_code == 404


async def test_a_released_journal_opens_whole(old, via):
    await old.stop()  # The second start reads what this release wrote.
    assert any("keeps its ACT tickers" in x for x in check_configuration(old.path, old.data_dir))
    await old.start()
    book = await old.get("/books/JPM$C")
    assert (book["prior_close"], book["short_sale_period"]) == ("25.50", True)
    assert (await old.get("/books/ABC.U"))["halts"] == ["regulatory"]
    (trade,) = (await old.get("/trades", symbol="JPM$C"))["items"]
    await old.call("POST", f"/trades/{trade['id']}/bust")
    alpha, bravo = await resumed(old, "alpha", via), await resumed(old, "bravo", via)
    for trader in (alpha, bravo):
        assert await trader.buy("R", 100, "ABC.W", "1.00") == ["rejected R 2"]
    assert await alpha.cancel("C", via, "JPM$C") == [f"cancelled {via} U"]
    assert await old.book("JPM$C") == (["300@25.40" if via == "fix" else "200@25.40"], [])


async def resumed(exchange, firm, via):
    if via == "meo":
        return await exchange.trader(f"{firm}-meo")
    client = exchange.client(f"{firm}-fix")
    await client.logon(reset=True)
    return FixTrader(client)


async def test_a_change_of_spelling_lifts_nothing(old):
    async def start_with_pearls():
        await old.stop()
        old.config["exchange"]["symbology"] = "nasdaq"
        write_config(old.path.parent, old.config, (old.path.parent / "symbols.csv").read_text())
        await old.start()

    with pytest.raises(UserError) as refusal:
        await start_with_pearls()
    for cause in (
        "JPM$C has open orders",
        "ABC.U would become ABC=, but it is halted",
        "ABC.W would become ABC+, but is in restricted of risk/mpid/ALFA",
    ):
        assert cause in str(refusal.value)
    assert "risk/mpid/BRVO" not in str(refusal.value)  # The file's own list follows.


async def test_the_spelling_outlasts_an_absence(old):
    await old.call("POST", "/clock", {"to": "2026-03-04T10:00:00"})
    earlier = old.path.read_text()
    old.config["exchange"]["symbols"], old.config["risk"] = "symbols.csv", []
    await old.stop()
    write_config(old.path.parent, old.config, "symbol\nIBM\n")
    await old.start()
    await old.stop()
    old.path.write_text(earlier)
    await old.start()
    alpha = await old.trader("alpha-fix")
    assert await alpha.buy("R", 100, "ABC.W", "1.00") == ["rejected R 2"]


async def test_a_standby_takes_the_streams_spelling(nodes, config, tmp_path):
    list_with(config, tmp_path, [("JPM$C", "JPM-C")])
    config["exchange"]["symbols"][1] = str(tmp_path / "otherlisted.txt")
    config["exchange"]["symbology"] = "act"
    first = await nodes.start("a", "primary")
    await (await first.trader("alpha-fix")).buy("A", 100, "JPM$C", "25.00")
    await first.stop()
    del config["exchange"]["symbology"]
    first, second = await nodes.start("a", "primary"), await nodes.start("b", "standby")
    await first.stop(signal.SIGKILL)
    await second.until("primary")
    assert await second.book("JPM$C") == (["100@25.00"], [])
