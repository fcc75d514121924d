"""`pearlgate decode` on market data and on packet captures."""

import gc
import gzip
import io
import random
import struct
import tracemalloc
from itertools import pairwise

import pytest
from typer.testing import CliRunner

from pearlgate.cli.decode.source import messages_in
from pearlgate.cli.main import app
from pearlgate.decoding.capture import tcp as reassembly
from pearlgate.decoding.capture import traffic
from pearlgate.errors import UserError
from support import feed_wire as wire
from support.captures import FIN, LINKS, SYN, ip, pcap, pcapng, tcp, udp


def message(kind, *values):
    return bytes([kind]) + struct.pack("<" + wire.LAYOUTS[kind][1], *values)


def mach(first, *messages):
    return b"".join(
        struct.pack("<QHBB", n, 12 + len(m), 3, 1) + m for n, m in enumerate(messages, first)
    )


def fix(body):
    body = body.replace("|", "\x01").encode()
    head = b"8=FIX.4.2\x019=%d\x01%b" % (len(body), body)
    return b"%b10=%03d\x01" % (head, sum(head) % 256)


def sequenced(number, data):
    return wire.packet("s", struct.pack("<QB", number, 1) + data)


TIME = message(49, 1_772_461_800)
SYMBOL = message(1, 5, 7, b"IBM".ljust(11), b"N", 100, b"04:00:00", b"20:00:00", b"N")
ADD = message(20, 42, 7, 9, b"S", 10_050_000, 300, b"RTAL")
OPENING = mach(1, TIME, SYMBOL, ADD)
LOGON = fix("35=A|49=ME|56=EPRL|554=hunter2|108=30|")
ORDERS = [fix(f"35=D|11=A{n}|38=100|") for n in range(3)]
NESTED = fix(f"35=B|212={len(ORDERS[0])}|213={ORDERS[0].decode()}|")
MEO = wire.login("MEO2.7") + wire.packet("U", b"N1" + bytes(129)) + wire.packet("1")
ANSWER = b"".join(
    [
        wire.packet("r", b"\x01 " + struct.pack("<BQ", 1, 3)),
        *(wire.packet("U", b"r" + struct.pack("<Q", 3) + m) for m in (TIME, SYMBOL, ADD)),
        wire.packet("U", b"EO"),
        wire.packet("G", b"Adone"),
    ]
)


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "input").write_bytes(data)
        return list(messages_in(str(tmp_path / "input")))

    return read


def names(found):
    return [each.name for each in found]


def problems(found):
    return [problem for each in found for problem in each.problems]


def meanings(explained):
    return {name: meaning for name, _, meaning in explained.rows if meaning}


@pytest.mark.parametrize("form", [bytes, lambda data: data.hex(" ").encode(), gzip.compress])
def test_mach_has_tickers_times_and_prices(read, form):
    found = read(form(OPENING + struct.pack("<QHBB", 3, 12, 2, 1)))
    assert names(found) == ["system time", "symbol update", "add order", "end of session"]
    assert meanings(found[2]) == {
        "nanoseconds": "2026-03-02T14:30:00.000000042Z",
        "symbol": "IBM",
        "side": "sell",
        "price": "$10.05",
        "attribution": "retail",
    }


@pytest.mark.parametrize(
    ("data", "meant"),
    [
        (message(2, 0, 7, 1001, 5, 1002, 6), {"bid": "$10.01", "ask": "$10.02"}),
        (message(3, 0, 7, 500_100, 5, 0, 0), {"bid": "$0.5001", "ask": "$0.00"}),
        (message(21, 0, 7, 9, 10**6, 5, 1), {"price": "$1.00", "lost_position": "yes"}),
        (
            message(24, 0, 7, 9, 1, 10**6, 5, 2),
            {"price": "$1.00", "reportable": "no", "retail": "yes"},
        ),
        (
            message(10, 0, 7, 1, 0, 10**6, 5, 1),
            {"price": "$1.00", "reportable": "yes", "retail": "no, or on ToM not told"},
        ),
        (message(11, 0, 7, 1, 0, 10**6, 5), {"price": "$1.00"}),
        (message(83, 0, b"DoM1.3  ", 1, b"C"), {"state": "end of system hours"}),
        (
            message(4, 0, 7, 4, 2, b"Y"),
            {
                "trading_status": "operational halt",
                "market_state": "early",
                "short_sale_restriction": "yes",
            },
        ),
    ],
)
def test_each_message_means_the_same_on_a_line_and_on_a_retransmission_port(read, data, meant):
    for packet in (mach(5, data), sequenced(5, data)):
        (found,) = read(packet)
        assert (meanings(found), found.problems) == (meant, [])


# Onyx Futures' DoM and ToM 1.0.b begin each message with a type, 8 bytes of time and, but for
# System State, an instrument. The options feeds have letters for types, and 4 bytes of time.
_NOW = 1_772_461_800 * 10**9
OTHER_FEEDS = {
    "futures state": struct.pack("<BQ8sBc", 3, _NOW, b"ToM1.0  ", 1, b"S"),
    "futures status": struct.pack("<BQIBB", 4, _NOW, 7, 3, 2),
    "futures opening price": struct.pack("<BQIqI", 5, _NOW, 7, 10**9, 5),
    "futures add": struct.pack("<BQIcQcqI", 10, _NOW, 7, b"S", 9, b"B", 10**9, 5),
    "futures modify": struct.pack("<BQIQqIB", 11, _NOW, 7, 9, 10**9, 5, 1),
    "futures quote": struct.pack("<BQIqIqI", 15, _NOW, 7, 10**9, 5, 2 * 10**9, 5),
    "options state": struct.pack("<cI8sIc", b"S", 5, b"TOM1.0  ", 1, b"S"),
    "options bid": struct.pack("<cIIHHHc", b"B", 5, 7, 100, 5, 5, b"A"),
}


@pytest.mark.parametrize("kind", OTHER_FEEDS)
def test_another_of_miaxs_feeds_is_flagged_and_none_of_its_fields_is_shown(kind, read):
    capture = pcap([udp(OPENING), udp(mach(1, TIME, OTHER_FEEDS[kind]), 9999)])
    *before, other = read(capture)
    assert not problems(before) and [row[0] for row in other.rows] == ["sequence", "session"]
    assert "not a feed of Pearl Equities" in other.problems[0]
    assert CliRunner().invoke(app, ["decode"], input=capture).exit_code == 1
    assert "not a feed of Pearl Equities" in problems(read(mach(1, OTHER_FEEDS[kind])))[0]


def test_a_later_version_of_pearls_feed_may_add_fields(read):
    *_, longer = found = read(OPENING + mach(4, ADD + b"\xab"))
    assert not problems(found) and longer.rows[-1][:2] == ("further bytes", "ab")


def test_no_time_is_given_across_a_gap(read):
    *_, after, late = read(OPENING + mach(6, ADD) + mach(4, ADD))
    assert "nanoseconds" not in meanings(after) and "4 to 5" in meanings(after)["sequence"]
    assert "nanoseconds" in meanings(late) and meanings(late)["sequence"] == "late or repeated"


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("link", LINKS)
def test_every_link_type(read, link, version):
    found = read(pcap([udp(OPENING, version=version), tcp(1, LOGON, version=version)], link))
    ends = "127.0.0.1:5000 > 127.0.0.2:9101" if version == 4 else "[::1]:5000 > [::2]:9101"
    assert found[2].title == f"MACH add order (2026-03-02T14:30:00.123456789Z {ends})"
    assert names(found)[3:] == ["Logon"] and not problems(found)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("write", [pcap, pcapng])
@pytest.mark.parametrize(("nano", "fraction"), [(True, "123456789"), (False, "123456000")])
def test_every_file_format_from_a_gzipped_pipe(write, order, nano, fraction):
    data = gzip.compress(write([tcp(1, LOGON)], nano=nano, order=order))
    result = CliRunner().invoke(app, ["decode"], input=data, catch_exceptions=False)
    assert result.exit_code == 0 and "hunter2" not in result.stdout
    assert result.stdout.startswith(f"1. FIX Logon, ME to EPRL (2026-03-02T14:30:00.{fraction}Z ")


@pytest.mark.parametrize(
    ("stream", "expected"),
    [
        (LOGON + NESTED + ORDERS[0], ["Logon", "News", "NewOrderSingle"]),
        (MEO, ["login", "new order", "client heartbeat"]),
        (
            wire.login() + wire.refresh("O") + wire.gap_fill(1, 2),
            ["login", "refresh request", "retransmission"],
        ),
        (
            ANSWER,
            [
                "login response",
                "system time",
                "symbol update",
                "add order",
                "end of refresh",
                "goodbye",
            ],
        ),
    ],
    ids=["fix", "meo", "requests", "refresh"],
)
def test_segments_may_split_repeat_overlap_and_come_in_any_order(read, stream, expected):
    first = 2**32 - 20  # so the numbers wrap
    whole = read(pcap([tcp(first, stream)]))
    assert names(whole) == expected and not problems(whole)
    assert "HOST1" not in str(whole) and "hunter2" not in str(whole)
    for seed in range(40):
        chance = random.Random(seed)
        cuts = [0, *sorted(chance.sample(range(1, len(stream)), seed)), len(stream)]
        parts = [tcp(first + a, stream[a : b + chance.randrange(9)]) for a, b in pairwise(cuts)]
        parts += [*chance.choices(parts, k=3), tcp(first + len(stream), flags=FIN)]
        chance.shuffle(parts)
        found = read(pcap([tcp(first - 1, flags=SYN), *parts]))
        assert [(m.rows, m.problems) for m in found] == [(m.rows, []) for m in whole]


@pytest.mark.parametrize(
    ("first", "rest", "name"),
    [(LOGON, ORDERS[0], "NewOrderSingle"), (wire.login(), sequenced(1, ADD), "add order")],
)
def test_a_capture_may_begin_anywhere_and_shows_no_piece_of_a_secret(read, first, rest, name):
    for at in range(1, len(first)):
        found = read(pcap([tcp(1, first[at:] + rest)]))
        assert names(found) == ["", name] and not problems(found)
        assert found[0].rows[0][:2] == ("bytes skipped", str(len(first) - at))


def test_a_hole_is_reported_and_the_stream_resumes(read):
    stream = b"".join(ORDERS)
    at = stream.index(b"38=100") + 5
    found = read(pcap([tcp(0, stream[:at]), tcp(at + 30, stream[at + 30 :])]))
    assert "cut short" in found[0].problems[0] and "OrderQty" not in str(found[0].rows)
    assert found[1].problems[0].startswith("30 bytes are not in the capture")
    assert "A2" in str(found[-1].rows) and "A1" not in str(found) and not found[-1].problems


def test_a_wrong_body_length_spoils_only_its_message(read):
    found = read(pcap([tcp(0, ORDERS[0].replace(b"\x019=", b"\x019=9") + ORDERS[1])]))
    assert "BodyLength" in found[0].problems[0] and not found[1].problems


def test_a_snap_length(read):
    found = read(pcap([udp(OPENING), tcp(0, LOGON * 2), tcp(2 * len(LOGON), ORDERS[0])], snap=120))
    assert [n for n in names(found) if n] == [
        "system time",
        "symbol update",
        "Logon",
        "NewOrderSingle",
    ]
    assert f"{42 + len(OPENING) - 120} bytes are beyond" in str(problems(found))
    assert f"{54 + 2 * len(LOGON) - 120} bytes are not in" in str(problems(found))


def test_the_ports_of_a_closed_connection_may_be_used_again(read):
    packets = [tcp(999, flags=SYN), tcp(1000, LOGON, FIN), tcp(9, flags=SYN), tcp(10, MEO)]
    assert names(read(pcap(packets)))[:2] == ["Logon", "login"]


@pytest.mark.parametrize("write", [pcap, pcapng])
def test_a_cut_off_file_gives_what_it_has(read, write):
    found = read(write([tcp(0, LOGON), udp(OPENING)])[:-5])
    assert names(found)[0] == "Logon" and problems(found) == ["the file is cut off"]
    found = read(gzip.compress(write([tcp(0, LOGON), udp(OPENING)]))[:-5])
    assert (
        names(found)[0] == "Logon"
        and "compressed file is damaged or cut short" in problems(found)[0]
    )


def test_copies_and_other_traffic(read):
    others = [tcp(0, b"\x16\x03\x01\x00\x05hello"), udp(b"a name?" * 9, 53), ip(1, bytes(8))]
    *found, copy, end = read(pcap([udp(OPENING), udp(OPENING, 9102), *others]))
    assert len(found) == 3 and "127.0.0.2:9102" in copy.title
    assert copy.rows[-1] == ("packets", "3", "the same bytes went to 127.0.0.2:9101")
    assert [row[1:] for row in end.rows] == [
        ("2", "other traffic"),
        ("1", "TLS, which is encrypted"),
    ]
    assert not end.problems and "no FIX" in problems(read(pcap(others)))[0]


def test_memory_does_not_grow_with_the_file(monkeypatch):
    for module, name in [
        (traffic, "_MOST_FLOWS"),
        (traffic, "_MOST_DATAGRAMS"),
        (reassembly, "_MOST_SEGMENTS"),
    ]:
        monkeypatch.setattr(module, name, 10)

    packets = []
    for n in range(1000):  # a new line, a new connection, and a new hole
        packets += [udp(mach(n, TIME), n), tcp(0, LOGON, ports=(n, 1)), tcp(n * 999, bytes(500))]
    file, held = io.BytesIO(pcap(packets)), []
    tracemalloc.start()
    try:
        for count, _ in enumerate(traffic.explain_capture(file.read(4), file.read)):
            if count in (200, 1900):
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 50_000


def test_damage_gets_a_message(read):
    packets = [udp(OPENING), tcp(0, LOGON + NESTED), tcp(0, MEO + ANSWER, ports=(1, 2), version=6)]
    samples = [
        pcap(packets),
        pcapng(packets, "cooked vlan"),
        gzip.compress(pcap(packets)),
        OPENING,
        ANSWER,
    ]
    chance, refused = random.Random(1), 0
    for _ in range(500):
        data = bytearray(chance.choice(samples))
        for _ in range(chance.randint(1, 8)):
            data[chance.randrange(len(data))] = chance.choice([0, 255, chance.randrange(256)])
        try:
            refused += bool(problems(read(data)))
        except UserError:
            refused += 1
    assert refused > 250


def test_mach_that_begins_as_gzip_does_is_read_once_it_is_compressed(tmp_path):
    data, path = mach(0x8B1F, TIME), tmp_path / "feed"
    path.write_bytes(data)
    with pytest.raises(UserError, match="or it only begins as one does"):
        list(messages_in(str(path)))
    path.write_bytes(gzip.compress(data))
    assert [each.title for each in messages_in(str(path))] == ["MACH system time"]
