"""`pearlgate statement` and `pearlgate positions`."""

import asyncio
import csv
import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from pearlgate.cli.common.books import StoredBooks, open_books
from pearlgate.cli.main import app
from pearlgate.cli.remote.books import write_statement
from pearlgate.errors import UserError


async def run(*words):
    words = list(map(str, words))
    return await asyncio.to_thread(CliRunner().invoke, app, words, catch_exceptions=False)


async def test_a_running_exchange_and_a_stopped_one_agree(exchange, tmp_path):
    alpha, bravo = await exchange.trader("alpha-meo"), await exchange.trader("bravo-fix")
    await alpha.buy("B1", 300, "IBM", "10.00")
    await bravo.sell("S1", 100, "IBM", "10.00")
    await bravo.sell("S2", 200, "IBM", "10.00")
    await exchange.call("POST", "/trades/1/correct", {"size": 60})
    ready, saved = tmp_path / "ready", tmp_path / "saved.csv"
    ready.write_text(json.dumps(exchange.ports))
    where = ["--config", exchange.path, "--ready-file", ready]
    table = (await run("statement", *where, "--token", "alpha")).stdout
    assert table.splitlines()[1].startswith("2026-03-02 10:00:00.000")
    assert table.splitlines()[1].endswith("corrected; first 100 at 10.00")
    assert table.splitlines()[-1].split() == [
        "total",
        "260",
        "0",
        "0.00",
        "0.00",
        "-0.416",
        "0.416",
    ]
    await exchange.call("POST", "/market/IBM/trades", {"price": "10.10", "size": 100})
    *_, long, short, total = (await run("positions", *where)).stdout.splitlines()
    assert long.split()[-3:] == ["26.00", "-0.416", "26.416"]
    assert short.split()[-3:] == ["-26.00", "0.78", "-26.78"]
    assert total.split() == ["total", "260", "260", "0.00", "0.00", "0.364", "-0.364"]
    table = (await run("statement", *where, "--token", "alpha")).stdout
    positions = (await run("positions", *where, "--format", "csv")).stdout
    assert [x["position"] for x in csv.DictReader(positions.splitlines())] == ["260", "-260"]
    fills = await asyncio.to_thread(list, open_books(None, exchange.path, ready, None).fills(None))
    await exchange.stop()

    stored = ["--data-dir", exchange.data_dir, "--day", "2026-03-02"]
    assert list(StoredBooks(exchange.data_dir).fills(None)) == fills and len(fills) == 4
    assert (await run("statement", *stored, "--mpid", "alfa")).stdout == table
    assert (await run("positions", *stored, "--format", "csv")).stdout == positions
    await run("statement", *stored, "--mpid", "BRVO", "-o", saved)
    refused = await run("statement", *stored, "--mpid", "BRV0", "-o", saved)
    assert refused.exit_code == 1 and "--mpid: 'BRV0' is not an MPID" in refused.output
    assert [x["size"] for x in csv.DictReader(saved.read_text().splitlines())] == ["60", "200"]
    refused = await run("statement", *stored, "-o", exchange.data_dir / "journal.pgj")
    assert refused.exit_code == 1 and "write it elsewhere" in refused.output


async def test_a_misspelt_name_does_not_pass_for_one_that_did_not_trade(exchange, tmp_path):
    alpha = await exchange.trader("alpha-fix")
    await alpha.buy("B1", 100, "IBM", "10.00")
    await exchange.call("POST", f"/orders/{alpha.order_ids['B1']}/fill")
    (tmp_path / "ready").write_text(json.dumps(exchange.ports))
    running = ["--config", exchange.path, "--ready-file", tmp_path / "ready"]
    for command in ("positions", "statement"):
        for where in (running, ["--data-dir", exchange.data_dir]):
            done = await run(command, *where, "--symbol", "ibm", "--symbol", "MSFY")
            assert done.exit_code == 1 and "symbol: 'MSFY' is not listed on day 1" in done.output
    done = await run("positions", *running, "--mpid", "ALFX")
    assert done.exit_code == 1 and "mpid: 'ALFX' is not an MPID on day 1" in done.output
    await exchange.call("POST", "/clock", {"by": 24 * 3600})
    done = await run("positions", *running, "--mpid", "ALFA", "--symbol", "MSFT")
    assert done.exit_code == 0 and done.stdout.startswith("No positions. Each day starts flat")
    done = await run("positions", *running, "--day", 1, "--symbol", "MSFT")
    assert done.stdout == "No positions on that day.\n"


async def test_the_tables_fit_the_longest_client_id_and_explain_a_bust(exchange, tmp_path):
    alpha, longest = await exchange.trader("alpha-meo"), "x" * 20
    await alpha.buy(longest, 100, "IBM", "10.00")
    await exchange.call("POST", f"/orders/{alpha.order_ids[longest]}/fill")
    await exchange.call("POST", "/trades/1/bust")
    (tmp_path / "ready").write_text(json.dumps(exchange.ports))
    where = ["--config", exchange.path, "--ready-file", tmp_path / "ready", "--token", "alpha"]
    titles, fill, *_ = (await run("statement", *where)).stdout.splitlines()
    assert fill.index("ALFA") == titles.index("mpid")
    assert "Why: a trade was busted or cut" in (await run("orders", *where)).stdout


@pytest.mark.parametrize("name", ["format-1", "format-2"])
async def test_a_released_journal_has_its_books(name, tmp_path):
    copy = shutil.copytree(Path(__file__).parents[1] / "journal" / name, tmp_path / "data")
    days = [["--day", 1], []] if name == "format-2" else [[]]
    ran = [await run("statement", "--data-dir", copy, *day, "--format", "json") for day in days]
    fills = [fill for each in ran for fill in json.loads(each.stdout)["fills"]]
    here = [x["size"] if x["side"] == "buy" else -x["size"] for x in fills if x["venue"] == "H"]
    assert any(here) and sum(here) == 0


def test_a_file_that_is_cut_short_says_so_and_has_no_half_row(tmp_path):
    def pieces():
        yield b"size\n100\n20"
        raise UserError("it broke")

    with pytest.raises(UserError):
        write_statement(pieces(), tmp_path / "out")
    assert (tmp_path / "out").read_text() == (
        "size\n100\nERROR: this statement is incomplete: it broke\n"
    )
