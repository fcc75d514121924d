"""The message inspector over real sockets: the API, each session's last problem, and the journal."""

import asyncio
import struct
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pearlgate.gateway.sequencer.verify import verify
from pearlgate.history.inspector.buffers import BUFFERED
from pearlgate.history.listings.days import days_in
from pearlgate.history.listings.entries import DayReader
from pearlgate.journal.schema.upgrade import upgrade
from pearlgate.journal.store.day_files import FILE_NAME
from pearlgate.journal.store.log import Log
from pearlgate.protocols.fix.garbled import Garbled
from pearlgate.protocols.masking import mask_any
from support.config import session_in

SECRET = "hunter2x"


def fix(kind, number, rest="", sender="ALPHA1", hours=0, more=0):
    now = datetime.now(UTC) + timedelta(hours=hours)
    body = f"35={kind}|34={number}|49={sender}|52={now:%Y%m%d-%H:%M:%S}|56=EPRL|{rest}"
    head = f"8=FIX.4.2|9={len(body) + more}|{body}".replace("|", "\x01").encode()
    return head + b"10=%03d\x01" % (sum(head) % 256)


def logon(password=SECRET, **header):
    return fix("A", 1, f"98=0|108=30|554={password}|", **header)


def login(user="ALPH1", computer=SECRET, engines=2, sequence=0):
    body = f"l1.0  {user}{computer:8}MEO2.7  ".encode() + bytes([engines])
    body += struct.pack("<BQ", 0, sequence) * engines
    return struct.pack("<H", len(body)) + body


def order(number, client_id, rest=""):
    now = f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"
    terms = f"11={client_id}|21=1|55=IBM|54=1|60={now}|38=100|40=2|44=10.00|59=0|"
    return fix("D", number, rest + terms, sender="BRAVO42")


@pytest.fixture
def config(config):
    config["exchange"]["meo_idle_seconds"] = 60
    return config


@pytest.fixture
async def guarded(config, start):
    session_in(config, "alpha-fix")["password"] = SECRET
    session_in(config, "alpha-meo")["computer_id"] = SECRET
    return await start()


async def say(exchange, port, *chunks):
    """Sends the chunks, ends the connection, and returns all that came back."""
    reader, writer = await asyncio.open_connection("127.0.0.1", exchange.ports[port])
    for chunk in chunks:
        writer.write(chunk)
        await asyncio.sleep(0.01 * (len(chunks) > 1))
    writer.write_eof()
    answer = await asyncio.wait_for(reader.read(), 10)
    writer.close()
    return answer


async def listed(exchange, token="operator", **filters):
    return (await exchange.get("/messages", token, **{"limit": 1000} | filters))["items"]


async def last_problem(exchange, name):
    return (await exchange.get("/sessions", name=name))["items"][0]["last_problem"]


def journaled(exchange):
    log = Log(exchange.data_dir, read_only=True)
    try:
        verify(log)
        return list(DayReader(log, days_in(log)[-1]).messages())
    finally:
        log.close()


def wire(item):
    return item["raw"].encode("latin1") if item["protocol"] == "fix" else bytes.fromhex(item["raw"])


FAILURES = {
    "checksum": ("fix", lambda: logon()[:-4] + b"999\x01", "alpha-fix", "is 999, but should be"),
    "short length": ("fix", lambda: logon(more=-3), "alpha-fix", "the body has 74 bytes"),
    "long length": ("fix", lambda: logon(more=9), "alpha-fix", "the body has 74 bytes"),
    "bars": ("fix", lambda: logon().replace(b"\x01", b"|"), "alpha-fix", "by '|'; send SOH"),
    "short bars": ("fix", lambda: b"8=FIX.4.2|9=5|35=A|10=000|", None, "by '|'; send SOH"),
    "local time": ("fix", lambda: logon(hours=-5), "alpha-fix", "5 h behind UTC"),
    "comp id": ("fix", lambda: logon(sender="ALPHA11"), None, "the nearest is ALPHA1"),
    "password": ("fix", lambda: logon(SECRET + "y"), "alpha-fix", "wrong or missing password"),
    "no soh": ("fix", lambda: fix("A", 1, f"98=0|108=30554={SECRET}|"), "alpha-fix", "password"),
    "no equals": ("fix", lambda: fix("A", 1, f"98=0|108=30|554{SECRET}|"), "alpha-fix", "password"),
    "space": ("fix", lambda: fix("A", 1, f"98=0|108=30|554 ={SECRET}|"), "alpha-fix", "password"),
    "in the comp id": ("fix", lambda: logon(sender=f"ALPHA1554={SECRET}"), None, "unknown Sender"),
    "after a semicolon": ("fix", lambda: logon(sender=f"A;554={SECRET}"), None, "unknown Sender"),
    "utf-16": ("fix", lambda: logon().decode().encode("utf-16"), None, "UTF-16"),
    "json": ("fix", lambda: f'{{"554":"{SECRET}"}}'.encode(), None, "outside any message"),
    "header": ("fix", lambda: f"Authorization: Bearer {SECRET}".encode(), None, "outside any"),
    "portal link": ("fix", lambda: f"GET /#token={SECRET} HTTP/1.1".encode(), None, "HTTP"),
    "capital L": ("meo", lambda: login().replace(b"l1", b"L1")[:21], None, "packet type 'L'"),
    "no logon": ("fix", lambda: fix("0", 1), "alpha-fix", "send 35=A"),
    "meo to fix": ("fix", login, None, "connect to the meo port"),
    "fix to meo": ("meo", logon, None, "connect to the fix port"),
    "tls": ("meo", lambda: b"\x16\x03\x01\x02\x00\x01", None, "TLS"),
    "http": ("fix", lambda: f"GET / HTTP/1.1\r\nCookie: {SECRET}\r\n\r\n".encode(), None, "HTTP"),
    "engines": ("meo", lambda: login(engines=1), "alpha-meo", "is 1, but this port has 2"),
    "computer id": ("meo", lambda: login(computer="hunter2y"), "alpha-meo", "wrong computer id"),
    "username": ("meo", lambda: login("ALPHX"), None, "the nearest is ALPH"),
    "other port": ("purge", login, "alpha-meo", "for the meo port"),
    "big-endian": ("meo", lambda: login()[1::-1] + login()[2:], "alpha-meo", "little-endian"),
    "no length": ("meo", lambda: login()[2:], None, "little-endian"),
}


@pytest.mark.parametrize("case", FAILURES)
async def test_a_failed_login_has_its_cause_and_no_secret(guarded, case):
    port, data, session, words = FAILURES[case]
    await say(guarded, port, data())
    [item] = await listed(guarded, problems=True)
    assert (item["direction"], item["session"]) == ("in", session)
    assert words in item["problem"]
    assert b"hunter" not in wire(item).replace(b"\0", b"") and "hunter" not in str(item)
    assert await listed(guarded, "alpha", problems=True) == ([item] if session else [])
    assert await listed(guarded, "bravo") == []
    if session:
        assert (await last_problem(guarded, session))["text"] == item["problem"]
    assert [each for each in journaled(guarded) if each["direction"] == "in"] == []


async def test_a_fix_session_is_listed_as_it_was_on_the_wire_and_outlasts_a_restart(guarded):
    bad = fix("1", 2, f"112=x|925={SECRET}|")
    cut = bad.index(b"ter2x")
    answer = await say(
        guarded,
        "fix",
        logon() + bad[:-4] + b"999\x01" + fix("1", 2) + fix("0", 3),
        bad.replace(b"\x01", b"|")[:cut],
        bad.replace(b"\x01", b"|")[cut:],
        fix("0", 1),
    )
    items = await listed(guarded, session="alpha-fix")
    assert b"".join(wire(each) for each in items if each["direction"] == "out") == answer
    problems = [each["problem"] for each in items if each["problem"]]
    assert f"should be {bad[-4:-1].decode()}" in problems[0]
    assert "112" in problems[1] and "expecting 4 but received 1" in problems[-1]
    assert "ter2x" not in str(items)
    assert b"ter2x" not in (guarded.data_dir / FILE_NAME).read_bytes()
    assert [each["problem"] for each in journaled(guarded) if each["problem"]] == problems
    await guarded.stop()
    await guarded.start()
    again = await listed(guarded, session="alpha-fix")
    lasting = [each for each in items if each["type"] != "0" or each["problem"]]
    assert [each["raw"] for each in again] == [each["raw"] for each in lasting]
    assert (await last_problem(guarded, "alpha-fix"))["text"] == problems[-1]
    await say(guarded, "fix", b"hello")
    assert [each["raw"] for each in await listed(guarded, after=items[-1]["id"])] == ["hello"]


@pytest.mark.parametrize(("size", "noted"), [(10, 8), (8200, 4)])
async def test_of_what_follows_a_logout_only_the_first_32_kib_are_listed(guarded, size, noted):
    more = [fix("1", number, f"112={'x' * size}|925={SECRET}|") for number in range(3, 11)]
    await say(guarded, "fix", logon() + fix("5", 2) + b"".join(more))
    unread = await listed(guarded, direction="in", type="1")
    assert [wire(each) for each in unread] == [
        each.replace(SECRET.encode(), b"*" * len(SECRET)) for each in more[:noted]
    ]
    assert all(each["problem"].startswith("not read") for each in unread)


def test_a_secret_is_masked_after_garbled_input_that_was_too_long_to_keep():
    state = Garbled(0)
    state.masked(b"x")
    assert len(state.masked(b"x" * 100_000 + b"|554=ZZ")) == 17_000
    assert state.masked(b"ZZ|10=000|") == b"**|10=000|"


async def test_a_refusal_does_not_quote_a_secret(guarded):
    answer = await say(guarded, "fix", fix("A", 1, f"98=0|108=30;925={SECRET}|554={SECRET}|"))
    assert b"(108) is '30;925=********'" in answer
    assert SECRET not in str(await listed(guarded))
    assert SECRET.encode() not in (guarded.data_dir / FILE_NAME).read_bytes()


async def test_a_message_behind_a_gap_is_held_and_a_resend_is_marked(exchange):
    def bravo(kind, number, rest):
        return fix(kind, number, rest, sender="BRAVO42")

    hello, gap_fill = bravo("A", 1, "98=0|108=30|"), bravo("4", 2, "123=Y|36=3|")
    answer = await say(
        exchange,
        "fix",
        hello,
        order(3, "x"),
        gap_fill,
        bravo("2", 4, "7=3|16=3|"),
        bravo("5", 5, ""),
    )
    held, taken = await listed(exchange, "bravo", type="D")
    assert (held["delivery"], taken["delivery"], taken["problem"]) == ("held", None, None)
    assert "expecting 2 but received 3" in held["problem"] and held["raw"] == taken["raw"]
    first, copy = await listed(exchange, "bravo", order_id=1, direction="out")
    assert (first["delivery"], copy["delivery"]) == (None, "resent")
    assert b"\x0143=Y\x01" in wire(copy) and wire(copy) in answer and wire(first) in answer
    deliveries = [each["delivery"] for each in journaled(exchange) if each["type"] in ("D", "8")]
    assert deliveries == ["held", None, None, "resent"]


async def test_a_meo_login_and_its_replay_are_listed_as_they_were_on_the_wire(guarded):
    answer = await say(guarded, "meo", login(sequence=1), b"\x01\x001", b"\x03\x00UZZ")
    items = await listed(guarded, "alpha", session="alpha-meo")
    assert b"".join(wire(each) for each in items if each["direction"] == "out") == answer
    assert [each["type"] for each in items if each["direction"] == "in"] == ["l", "1", "ZZ"]
    assert {each["delivery"] for each in items if each["type"] == "SU"} == {"resent"}
    assert "not a request; send N1" in (await last_problem(guarded, "alpha-meo"))["text"]
    assert SECRET.encode() not in (guarded.data_dir / FILE_NAME).read_bytes()
    assert [each["type"] for each in journaled(guarded) if each["direction"] == "in"] == ["l", "ZZ"]


async def test_an_order_has_its_messages_and_a_reject_its_problem(exchange, alpha, bravo, via):
    await alpha.buy("one", 100, "IBM", "10.00")
    await alpha.buy("one", 100, "IBM", "10.00")
    await bravo.sell("other", 40, "IBM", "10.00")
    [own] = (await exchange.get("/orders", "alpha"))["items"]
    request, *reports = await listed(exchange, order_id=own["id"], session=f"alpha-{via}")
    assert (request["type"], request["problem"]) == ({"fix": "D", "meo": "N1"}[via], None)
    assert {each["direction"] for each in reports} == {"out"}
    size = {"fix": (32, "40"), "meo": (None, "40")}[via]
    assert size in [(each["tag"], each["value"]) for each in reports[-1]["fields"]]
    [refused] = await listed(exchange, client_id="one", problems=True)
    assert refused["problem"].startswith("A: ") and "use an id" in refused["problem"]
    assert refused["id"] > request["id"] and refused["direction"] == "in"
    assert await listed(exchange, "bravo", order_id=own["id"]) == []


async def test_one_turn_with_an_id_used_twice_and_a_secret_in_an_order(exchange):
    hello = fix("A", 1, "98=0|108=30|", sender="BRAVO42")
    await say(exchange, "fix", hello + order(2, "x", f"90=8|91={SECRET}|") + order(3, "x"))
    first, second = await listed(exchange, type="D")
    assert (first["problem"][:2], first["order_id"]) == ("Z:", None)
    assert (second["problem"], second["order_id"]) == (None, 1)
    assert SECRET.encode() not in (exchange.data_dir / FILE_NAME).read_bytes()
    assert [each["order_id"] for each in journaled(exchange) if each["type"] == "D"] == [None, 1]


async def test_what_a_client_that_has_gone_was_not_sent_is_marked(exchange, via):
    name = f"alpha-{via}-acod"
    trader = await exchange.trader(name)
    await trader.buy("one", 100, "IBM", "10.00")
    await exchange.call("POST", "/faults", {"kind": "drop", "session": name})
    await exchange.until_disconnected(name)
    *before, cancel = await listed(exchange, session=name, client_id="one")
    assert ({each["delivery"] for each in before}, cancel["delivery"]) == ({None}, "stored")
    assert (await last_problem(exchange, name))["text"].startswith("dropped by the operator; ")


async def test_a_clients_own_close_has_its_cure_and_is_no_drop(guarded):
    await (await guarded.login("bravo-fix")).drop()
    await guarded.until_disconnected("bravo-fix")
    text = (await last_problem(guarded, "bravo-fix"))["text"]
    assert text.startswith("the client closed the connection; if that was not meant")
    assert await listed(guarded, problems=True) == []


@pytest.mark.parametrize(
    ("problem", "kind"),
    [
        ("the client closed the connection; if that was not meant", "closed"),
        ("the connection was lost; the client's process or the network failed", "closed"),
        ("no answer to a test request; send a heartbeat", "dropped"),
    ],
)
def test_format_2s_drops_keep_their_text_and_a_clients_own_close_is_none(problem, kind):
    [note] = upgrade({"notes": [["dropped", "bravo-fix", 0, b"", problem, {}]]})["notes"]
    assert (note.kind, note.problem) == (kind, problem)


async def test_heartbeats_stay_out_of_the_journal_and_buffers_are_bounded(guarded):
    await say(guarded, "meo", login() + b"\x01\x001" * (BUFFERED + 500) + b"\x02\x00X ")
    page = await guarded.get("/messages", type="1", limit=1000)
    assert (len(page["items"]), page["next"]) == (BUFFERED, None)
    assert [each["type"] for each in await listed(guarded, heartbeats=False)] == ["l", "r", "X"]
    assert "1" not in [each["type"] for each in journaled(guarded)]
    assert await last_problem(guarded, "alpha-meo") is None


async def test_pages_and_the_tail(exchange, alpha):
    for number in range(80):
        await alpha.buy(f"o{number}", 100 + number, "IBM", "10.00")
    whole, paged, after = await listed(exchange, heartbeats=False), [], 0
    while after is not None:
        page = await exchange.get("/messages", after=after, limit=70, heartbeats=False)
        paged, after = paged + page["items"], page["next"]
    assert paged == whole and len(whole) > 160
    assert await listed(exchange, tail=3, heartbeats=False) == whole[-3:]


@given(st.sampled_from(["\x01", "|", "^A", ";", " "]), st.lists(st.integers(1, 70), max_size=6))
def test_a_secret_is_masked_wherever_garbled_input_is_cut(separator, cuts):
    data = "8=FIX.4.2|9=5|554=ZZZZ|95=5|96=ZZ|ZZ|925=ZZZ|91=Z|10=000|".replace("|", separator)
    state, edges = Garbled(0), sorted({0, *cuts, len(data)})
    pieces = [data[a:b].encode() for a, b in pairwise(edges)]
    assert b"Z" not in b"".join(mask_any(state.masked(piece)) for piece in pieces)
