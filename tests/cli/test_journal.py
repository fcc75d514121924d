"""`pearlgate journal`, on the data directory of an exchange that is running."""

import csv
import json
import os
import subprocess
from contextlib import closing

import msgspec
import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

from pearlgate.cli.main import app
from pearlgate.gateway.node import wiring
from pearlgate.journal.schema.events import AboutReject, RejectNotice
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import FILE_NAME, FIRST_OFFSET
from pearlgate.journal.store.log import Log
from support.busy_day import trade_some_of_everything
from support.running import PEARLGATE


def run(directory, *arguments):
    arguments = ["journal", *map(str, arguments), "--data-dir", str(directory)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def listed(directory, *arguments):
    result = run(directory, "--format", "jsonl", *arguments)
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


def words(result):
    assert result.exit_code == 0, result.output
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def refusal(result):
    assert (result.exit_code, result.stdout) == (1, "")
    [line] = result.stderr.splitlines()
    return line


def altered(directory, copy, true, false):
    with closing(Log(directory, read_only=True)) as log, closing(Log(copy)) as other:
        for _, payload, _ in log.scan(log.first()):
            other.append(payload.replace(true, false))
    return copy


@pytest.fixture
async def busy(exchange):
    await trade_some_of_everything(exchange)
    return exchange.data_dir


async def test_the_table_has_every_type_of_event(busy):
    lines = words(run(busy))
    at = "2026-03-02 10:00:00.000"
    assert f"{at} connected alpha-fix" in lines
    assert f"{at} accepted alpha-fix IBM 1 first 100 10.00 100" in lines
    assert f"{at} halt MSFT" in lines
    assert f"{at} audit operator: risk/mpid/ALFA max_order_size from null to 5000" in lines
    assert any(
        line.startswith(f"{at} new_rejected alpha-fix IBM too-big 5001 10.00 M: ") for line in lines
    )
    types = {event["type"] for event in listed(busy)}
    assert types == {"order", "reject", "alert", "session", "market", "audit"}


async def test_filters(busy):
    def clients(*arguments):
        return [event["client_id"] for event in listed(busy, *arguments)]

    assert clients("--type", "executed", "--firm", "BRAVO") == ["taker", "busted"]
    assert clients("--type", "accepted", "--session", "alpha-fix") == ["first", "reserve", "peg"]
    assert clients("--type", "reject", "--symbol", "ibm", "--mpid", "ALFA") == ["too-big"]
    assert clients("--type", "reject", "--session", "ALPHA-FIX", "--firm", "alpha") == ["too-big"]
    assert clients("--type", "reject", "--symbol", "MSFT") == []
    assert clients("--type", "routed") == ["routed"]
    assert clients("--client-id", "moved-2") == ["moved-2"]
    assert listed(busy, "--symbol", "MSFT")[-1]["event"] == "halt"
    assert listed(busy, "--session", "bravo-meo")[0]["connected"] is True
    either = ["--type", "executed", "--type", "busted", "--firm", "bravo", "--firm", "nobody"]
    assert clients(*either) == ["taker", "busted", "busted"]
    assert clients("--type", "accepted", "--order-id", "2", "--order-id", "4") == ["reserve", "peg"]
    assert clients("--type", "accepted", "--symbol", "msft", "--symbol", "AAPL") == [
        "moved",
        "routed",
    ]
    assert "no type 'bustd'" in refusal(run(busy, "--type", "bustd", "--type", "executed"))


async def test_the_export_says_how_each_fill_finally_stands(exchange, alpha, bravo):
    await alpha.order("S", "short", 1000, "IBM", "10.00")
    for size in (100, 200, 300):
        await bravo.buy(f"B{size}", size, "IBM", "10.00")
    await alpha.replace("S2", "S", "sell", 1000, "IBM", "10.00")
    await exchange.call("POST", "/trades/2/correct", {"size": 150, "price": "10.01"})
    await exchange.call("POST", "/trades/3/correct", {"size": 250, "price": "10.00"})
    await exchange.call("POST", "/trades/3/bust")
    text = run(exchange.data_dir, "--format", "csv", "--mpid", "ALFA").stdout
    rows = [row for row in csv.DictReader(text.splitlines()) if row["trade_id"]]
    columns = ["event", "side", "trade_id", "size", "liquidity"]
    columns += ["fill_status", "final_size", "final_price"]
    assert [" ".join(row[name] for name in columns).strip() for row in rows] == [
        "executed short 1 100 AA new 100 10.00",
        "executed short 2 200 AA corrected 150 10.01",
        "executed short 3 300 AA busted 0 10.00",
        "corrected short 2 150 AA",
        "corrected short 3 250 AA",
        "busted short 3 250 AA",
    ]
    assert len({row["execution_id"] for row in rows}) == 6
    table = run(exchange.data_dir, "--type", "executed").stdout
    assert "buy, trade 3, later busted" in table and "later corrected to 150 at 10.01" in table


async def test_a_sale_that_is_marked_anew_in_the_same_turn_keeps_its_first_side(exchange, alpha):
    alpha.send_order("S", "short", 100, "IBM", "10.00", "day", {})
    alpha.send_replace("S2", "S", "short_exempt", 100, "IBM", "10.00", {})
    alpha.send_replace("S3", "S2", "sell", 100, "IBM", "10.00", {})
    await alpha.cancel("C", "S3", "IBM")
    sides = [each["side"] for each in listed(exchange.data_dir, "--type", "order")]
    assert sides == ["short", "short_exempt", "sell", "sell"]


def as_format_1(directory, copy):
    """Its rejects had no terms, and its records had no notes."""
    with closing(Log(directory, read_only=True)) as log, closing(Log(copy)) as other:
        for _, record, _ in records.scan(log, log.first()):
            tables = replace(record.tables(), notes=[])
            for about in (each.about for each in tables.events if type(each) is RejectNotice):
                for name in about.keys() - AboutReject.__required_keys__:
                    del about[name]
            other.append(records.encode(replace(record, state=msgspec.Raw(records.encode(tables)))))
    return copy


@pytest.fixture
def untimed_turns(monkeypatch):
    """On a busy machine, a connection's share of a turn could end between two requests."""
    monkeypatch.setattr(wiring, "SECONDS_PER_TURN", 60.0)


async def test_two_rejects_of_one_client_id_in_one_record_keep_their_own_terms(
    untimed_turns, exchange, alpha, tmp_path
):
    await exchange.call("PATCH", "/risk/mpid/ALFA", {"max_order_size": 10})
    await exchange.call("PATCH", "/risk/mpid/ALFB", {"max_order_size": 20})
    for mpid, symbol in [("ALFA", "IBM"), ("ALFB", "MSFT")]:
        alpha.send_order("twin", "buy", 100, symbol, "10.00", "day", {"mpid": mpid})
    assert await alpha.reports() == ["rejected twin M"] * 2
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        turns = [record.command_rows() for _, record, _ in records.scan(log, log.first())]
    assert max([row[0] for row in rows].count("new") for rows in turns) == 2
    for directory in (exchange.data_dir, as_format_1(exchange.data_dir, tmp_path / "old")):
        rejects = listed(directory, "--type", "reject", "--client-id", "twin")
        assert [(r["mpid"], r["symbol"]) for r in rejects] == [("ALFA", "IBM"), ("ALFB", "MSFT")]
        first, second = listed(directory, "--messages", "--problems", "--client-id", "twin")
        assert "size of 10;" in first["problem"] and "size of 20;" in second["problem"]


async def test_times_are_eastern_unless_they_name_a_zone(exchange, alpha):
    await alpha.buy("early", 1, "IBM", "10.00")
    await exchange.call("POST", "/clock", {"to": "11:00:00"})
    await alpha.buy("late", 1, "IBM", "10.00")
    for option, time, expected in [
        ("--since", "11:00", ["late"]),
        ("--since", "9:30", ["early", "late"]),
        ("--until", "2026-03-02T16:00:00Z", ["early"]),
    ]:
        events = listed(exchange.data_dir, "--type", "order", option, time)
        assert [event["client_id"] for event in events] == expected


async def test_messages_in_and_out(exchange, alpha, via):
    await alpha.buy("one", 100, "IBM", "10.00")
    filters = ["--messages", "--client-id", "one", "--symbol", "IBM", "--mpid", "ALFA"]
    request, answer, *_ = listed(exchange.data_dir, *filters, "--session", f"alpha-{via}")
    assert (request["direction"], answer["direction"], answer["firm"]) == ("in", "out", "ALPHA")
    assert (request["type"], answer["type"]) == {"fix": ("D", "8"), "meo": ("N1", "NR")}[via]
    assert b"one" in bytes.fromhex(request["hex"])
    price = {"fix": "|44=10.00|", "meo": " price=10.00 "}[via]
    assert price in run(exchange.data_dir, *filters).stdout


async def test_days_and_events_have_the_ids_that_the_api_gives(exchange, busy):
    first = listed(busy)
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    await (await exchange.trader("bravo-fix")).buy("first", 1, "IBM", "10.00")
    [order] = (await exchange.get("/orders"))["items"]
    life = (await exchange.get(f"/orders/{order['id']}/events"))["items"]
    assert listed(busy, "--type", "order") == [each | {"side": "buy"} for each in life]
    assert listed(busy, "--day", "2026-03-02")[: len(first)] == first
    days = [line.split() for line in words(run(busy, "days"))[1:]]
    assert [(day[0], day[1], day[5]) for day in days] == [
        ("1", "2026-03-02", "7"),
        ("2", "2026-03-03", "1"),
    ]
    assert f"orders 1 (alpha-fix, day 1), {order['id']} (bravo-fix, day 2)" in refusal(
        run(busy, "order", "first")
    )
    assert f"order id {order['id']}" in words(run(busy, "order", "first", "--day", "2"))
    assert "order id 1" in words(run(busy, "order", "first", "--session", "alpha-fix"))
    assert "order id 1" in words(run(busy, "order", "first", "--session", "Alpha-Fix"))


async def test_the_open_clock_has_several_days_on_one_date(start, config):
    config["exchange"]["clock"] = "open"
    del config["exchange"]["start"]
    exchange = await start()
    await (await exchange.trader("alpha-fix")).buy("old", 1, "IBM", "10.00")
    await exchange.call("POST", "/clock/next-day")
    directory = exchange.data_dir
    date = words(run(directory, "days"))[1].split()[1]
    assert f"days 1 to 2 are on {date}" in refusal(run(directory, "--day", date))
    assert listed(directory, "--type", "order") == []
    old = listed(directory, "--type", "order", "--day", "1")
    assert [event["event"] for event in old] == ["accepted", "cancelled"]
    assert any(line.startswith("status cancelled (") for line in words(run(directory, "order", 1)))


async def test_an_orders_history(busy):
    lines = words(run(busy, "order", "first"))
    assert {"order sell 100 IBM at 10.00", "status open, 50 left"} <= set(lines)
    events = [line.split()[2] for line in lines if line.startswith("2026")]
    assert events == ["accepted", "executed", "executed", "busted"]
    assert "max floor 200" in words(run(busy, "order", "reserve"))
    assert "type midpoint peg" in words(run(busy, "order", "peg"))
    assert "routing once" in words(run(busy, "order", "routed"))
    assert words(run(busy, "order", "moved")) == words(run(busy, "order", "moved-2"))
    assert "was rejected: M: size 5001 exceeds" in refusal(run(busy, "order", "too-big"))


async def test_an_order_is_found_by_its_cancels_id(exchange, alpha):
    await alpha.buy("A", 1, "IBM", "10.00")
    await alpha.cancel("undo", "A", "IBM")
    assert "client id A" in words(run(exchange.data_dir, "order", "undo"))


async def test_an_order_id_wins_over_a_client_id_and_says_so(exchange, alpha):
    await alpha.buy("2", 1, "IBM", "10.00")
    await alpha.buy("other", 1, "IBM", "10.00")
    result = run(exchange.data_dir, "order", "2")
    assert "client id other" in words(result)
    assert "2 is also the client id of order 1" in result.stderr


async def test_a_clients_text_stays_text(exchange, tmp_path):
    alpha = await exchange.trader("alpha-fix")
    for client_id in ("=1+1", "[red]x", "a\x1b[2Jb"):
        await alpha.buy(client_id, 1, "IBM", "10.00")
    for listing in ([], ["--messages"]):
        table = run(exchange.data_dir, *listing).stdout
        assert "[red]x" in table and "\x1b" not in table
    assert r"a\x1b[2Jb" in run(exchange.data_dir).stdout
    assert words(run(exchange.data_dir, "-o", tmp_path / "day.csv")) == []
    rows = csv.DictReader((tmp_path / "day.csv").read_text().splitlines())
    assert [row["client_id"] for row in rows][-3:] == ["'=1+1", "[red]x", r"a\x1b[2Jb"]
    assert listed(exchange.data_dir)[-3]["client_id"] == "=1+1"


async def test_verify(busy, tmp_path):
    assert words(run(busy, "verify"))[0] == "The rerun gives the same output."
    result = run(altered(busy, tmp_path / "copy", b"\xa8accepted", b"\xa8executed"), "verify")
    assert result.exit_code == 1 and "differs in its events table" in result.stderr


async def test_a_torn_end_is_left_alone_and_damage_is_named(busy, tmp_path):
    whole, copy = (busy / FILE_NAME).read_bytes(), tmp_path / "copy" / FILE_NAME
    copy.parent.mkdir()
    copy.write_bytes(whole + b"torn")
    assert listed(copy.parent) == listed(busy)
    assert (list(copy.parent.iterdir()), copy.read_bytes()) == ([copy], whole + b"torn")
    copy.write_bytes(whole.replace(b"running", b"jumping"))
    assert f"the record at byte {FIRST_OFFSET} is damaged" in refusal(run(copy.parent))


async def test_bad_input_gets_one_line(busy, tmp_path):
    for arguments, said in [
        (["--day", "9"], "no day 9"),
        (["--day", "monday"], "'monday' is not a date"),
        (["--since", "25:00"], "--since: '25:00' is not a time"),
        (["--since", "11:00", "--until", "10:00"], "must be later"),
        (["--type", "rejects"], "did you mean 'reject'?"),
        (["order", "nobody"], "no order has"),
        (["-o", busy / FILE_NAME], "is in the data directory"),
        (["-o", tmp_path / "no" / "day.csv"], "cannot write"),
    ]:
        assert said in refusal(run(busy, *arguments))
    assert "cannot open the journal" in refusal(run(tmp_path / "missing"))
    assert not (tmp_path / "missing").exists()
    assert run(busy, "--symbol", "IBM", "verify").exit_code == 2


async def test_a_closed_pipe_is_quiet(busy):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*PEARLGATE, "journal", "--data-dir", busy, "days"]
    with open(writing, "wb") as pipe:
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")


async def test_an_edit_of_a_list_is_listed_with_its_entries(exchange):
    for tickers in (["IBM", "SPY"], ["SPY", "AAPL"]):
        await exchange.call("PATCH", "/risk/mpid/ALFA", {"restricted": tickers})
    last = words(run(exchange.data_dir, "--type", "audit"))[-1]
    assert last.endswith('operator: risk/mpid/ALFA restricted removed ["IBM"], added ["AAPL"]')
