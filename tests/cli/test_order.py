"""`pearlgate order`, against a copy of the demo on free ports."""

import asyncio
import json
import re
import shutil
import socket
import tomllib

import pytest

from pearlgate.cli.common.location import locate
from pearlgate.cli.common.target import find_target
from pearlgate.errors import UserError
from pearlgate.settings.load import demo_path
from support.config import session_in, write_config
from support.running import HOST, InProcess


@pytest.fixture
async def demo(tmp_path):
    shutil.copytree(demo_path().parent, tmp_path, dirs_exist_ok=True)
    path = tmp_path / "exchange.toml"
    path.write_text(re.sub(r"(?m)^(fix|meo|purge|http) = \d+", r"\1 = 0", path.read_text()))
    running = InProcess(tomllib.loads(path.read_text()), path, tmp_path / "data")
    await running.start()
    (tmp_path / "ready").write_text(json.dumps(running.ports))
    yield running
    await running.close()


@pytest.fixture
def order(pearlgate):
    """Returns the status, and the output with single spaces."""

    async def order(words):
        options = ["--config", "exchange.toml", "--ready-file", "ready"]
        result = await pearlgate("order", *words.split(), *options)
        return result.returncode, " ".join((result.stdout + result.stderr).split())

    return order


async def test_a_fix_order_rests_and_a_meo_order_trades_with_it(demo, order):
    status, said = await order("buy 100 AAPL 190.00")
    assert status == 0 and "over FIX" in said and "100 shares resting" in said
    status, said = await order("sell 101 aapl 189 --via meo")
    assert status == 0 and "over MEO" in said
    assert "traded 100 at 190.00" in said and "1 share resting" in said
    book = await demo.get("/books/AAPL", "demo-operator")
    assert (book["bids"], book["asks"]) == ([], [{"price": "189.00", "size": 1}])


async def test_a_market_order_takes_what_there_is(demo, order, via):
    await (await demo.trader("bravo-fix")).sell("S", 40, "BRK.B", "410.00")
    status, said = await order(f"buy 100 BRK.B --via {via}")
    assert status == 0 and "traded 40 at 410.00" in said
    assert "cancelled" in said and "resting" not in said


@pytest.mark.parametrize(
    ("words", "code"), [("buy 100 AAPL 190.001", "J"), ("buy 100 NOPE 1 --via meo", "S")]
)
async def test_a_reject_gives_its_code_and_status_1(demo, order, words, code):
    status, said = await order(words)
    assert status == 1 and f"rejected {code}: " in said


async def test_an_acod_session_says_that_the_order_is_gone(demo, order):
    status, said = await order("buy 100 AAPL 190.00 --session alpha-meo --mpid ALFB")
    assert status == 0 and "100 shares cancelled at logout" in said
    (sent,) = (await demo.get("/orders", "demo-alpha"))["items"]
    assert (sent["mpid"], sent["status"]) == ("ALFB", "cancelled")


async def test_a_session_in_use_is_left_alone(demo, order):
    desk = await demo.trader("desk-fix")
    status, said = await order("buy 100 AAPL 190.00")
    assert status == 1 and "cannot log in as desk-fix" in said
    assert await desk.buy("B", 100, "AAPL", "190.00") == ["accepted B"]


async def test_a_bad_price(demo, order):
    assert await order("buy 100 AAPL 190,25") == (
        1,
        "pearlgate: PRICE: '190,25' is not a price in dollars, such as 190.25; "
        "a comma may only separate thousands",
    )


async def test_no_exchange(order, tmp_path):
    write_config(tmp_path)
    with socket.socket() as deaf:
        deaf.bind((HOST, 0))
        port = deaf.getsockname()[1]
        (tmp_path / "ready").write_text(json.dumps({"fix": port}))
        status, said = await order("buy 100 AAPL 190.00")
    assert status == 1 and f"no exchange answers at {HOST}:{port}" in said


async def test_something_else_on_the_port(order, tmp_path):
    def babble(_, writer):
        writer.write(b"\x03\x00???")

    write_config(tmp_path)
    async with await asyncio.start_server(babble, HOST, 0) as other:
        (tmp_path / "ready").write_text(json.dumps({"meo": other.sockets[0].getsockname()[1]}))
        status, said = await order("buy 100 AAPL 190.00 --via meo")
    assert status == 1 and "no exchange answers" in said


@pytest.mark.parametrize(
    ("ready", "via", "session", "mpid", "said"),
    [
        (None, None, None, None, "no ready file; is pearlgate serve running?"),
        ("[]", None, None, None, "not a ready file"),
        ('{"fix": 70000}', None, None, None, "not a ready file"),
        ('{"fix": 1}', None, "alpha-fx", None, "did you mean 'alpha-fix'?"),
        ('{"fix": 1}', "meo", "alpha-fix", None, "'alpha-fix' is not a meo session"),
        ('{"fix": 1}', None, "alpha-purge", None, "not a fix or meo session"),
        ('{"fix": 1}', None, None, "BRVO", "--mpid: alpha-fix may not use 'BRVO'"),
        ('{"meo": 1}', None, "bravo-meo", None, "does not get the E1 and XN notifications"),
    ],
)
def test_options_that_lead_nowhere(tmp_path, config, ready, via, session, mpid, said):
    session_in(config, "bravo-meo")["notifications"] = ["XN"]
    if ready:
        (tmp_path / "ready").write_text(ready)
    with pytest.raises(UserError, match=re.escape(said)):
        find_target(locate(write_config(tmp_path, config), tmp_path / "ready"), via, session, mpid)


def test_port_0_needs_the_ready_file(tmp_path):
    with pytest.raises(UserError, match="--ready-file"):
        find_target(locate(write_config(tmp_path), None), None, None, None)


def test_with_no_options_the_target_is_the_demo_without_acod(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for via, port in [(None, 9001), ("meo", 9002)]:
        target = find_target(locate(None, None), via, None, None)
        assert (target.host, target.port, target.session.acod) == (HOST, port, False)
