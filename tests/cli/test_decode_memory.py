"""`decode` holds only a window of its input, and gives the same wherever that window ends."""

import gzip
import io
import struct
import sys
import tracemalloc

import pytest

from pearlgate.cli.decode.source import messages_in
from pearlgate.errors import UserError
from support import feed_wire as wire
from support.captures import pcap, tcp, udp
from support.fix_wire import framed

MIB = 2**20
SIZE = 16 * MIB
ORDER = framed("35=D|49=ME|56=EPRL|554=hunter2|55=AAPL|58=" + "x" * 8000 + "|")
SHORT = framed("35=D|49=ME|56=EPRL|55=AAPL|")
NOISE = b"09:30:00 nothing has happened " * 8 + b"\n"
TIME = bytes([49]) + struct.pack("<I", 1_772_461_800)
MACH = struct.pack("<QHBB", 1, 12 + len(TIME) + 30_000, 3, 1) + TIME + bytes(30_000)
GOODBYE = wire.packet("G", b"A" + b"y" * 10_000)


def many(unit, size=SIZE):
    return unit * (size // len(unit))


def peak_of(source):
    """The most bytes that were held at once, and how many messages had no problem."""
    tracemalloc.start()
    try:
        good = sum(not each.problems for each in messages_in(source))
        return tracemalloc.get_traced_memory()[1], good
    finally:
        tracemalloc.stop()


INPUTS = {
    "log": lambda: (many(b"in: " + ORDER + b"\n"), SIZE // (len(ORDER) + 5)),
    "one line": lambda: (many(ORDER), SIZE // len(ORDER)),
    "printed bytes": lambda: (many(line := repr(ORDER).encode()), SIZE // len(line)),
    "noise": lambda: (many(NOISE) + SHORT, 1),
    "a line of noise": lambda: (many(b"z") + b" " + SHORT, 1),
    "a field with no end": lambda: (b"8=FIX.4.2\x0158=" + many(b"z") + b"\n" + SHORT, 1),
    "utf-16": lambda: ((many(NOISE, SIZE // 2) + SHORT).decode().encode("utf-16"), 1),
    "mach": lambda: (many(MACH), SIZE // len(MACH)),
    "hex": lambda: (many(line := MACH.hex(" ").encode() + b"\n"), SIZE // len(line)),
    "esesm": lambda: (wire.login("MEO2.7") + many(GOODBYE), 1 + SIZE // len(GOODBYE)),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_a_large_file_is_never_held_whole(tmp_path, kind):
    data, count = INPUTS[kind]()
    (tmp_path / "input").write_bytes(data)
    peak, good = peak_of(str(tmp_path / "input"))
    assert good == count and peak < SIZE * 3 // 4


def test_nor_is_gzip_on_standard_input(monkeypatch):
    data = gzip.compress(many(NOISE) + SHORT, 1)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    peak, good = peak_of(None)
    assert good == 1 and peak < SIZE * 3 // 4


def test_nor_are_many_connections_that_each_wait_behind_a_hole(tmp_path):
    packets = [tcp(0, SHORT, ports=(port, 1)) for port in range(80)]
    for part in range(1, 20):
        packets += [tcp(part * 60_000, bytes(60_000), ports=(port, 1)) for port in range(80)]
    (tmp_path / "input").write_bytes(pcap(packets))
    peak, good = peak_of(str(tmp_path / "input"))
    assert good >= 80 and peak < 48 * MIB


def test_nor_are_the_datagrams_among_which_a_copy_is_looked_for(tmp_path):
    datagrams = [struct.pack("<Q", number) + MACH[8:] for number in range(1, 600)]
    (tmp_path / "input").write_bytes(pcap(map(udp, datagrams)))
    peak, good = peak_of(str(tmp_path / "input"))
    assert good == 599 and peak < SIZE * 3 // 4


@pytest.mark.parametrize("separator", [b"\x01", b" | ", b"\\x01"])
@pytest.mark.parametrize("end", [b"\n", b" "])
def test_messages_are_whole_across_every_block(tmp_path, separator, end):
    lines = [framed(f"35=D|11={n}|58={'x' * (n % 997)}y|") for n in range(5000)]
    log = b"".join(b"t%d " % n + each + end for n, each in enumerate(lines))
    (tmp_path / "input").write_bytes(log.replace(b"\x01", separator) + b"\n8=FIX?")
    *found, last = messages_in(str(tmp_path / "input"))
    assert [(each.title, each.rows[3][1], each.problems) for each in found] == [
        (f"FIX NewOrderSingle (t{n})", str(n), []) for n in range(5000)
    ]
    assert last.problems[0].startswith(f"line {5002 if end == bytes([10]) else 2} has")


def test_hex_is_whole_across_blocks_and_must_stay_hex(tmp_path):
    text = ", ".join(f"0x{each:02x}" for each in MACH * 4)
    for shift in range(6):
        (tmp_path / "input").write_text(" " * shift + text)
        found = list(messages_in(str(tmp_path / "input")))
        assert [(each.name, each.problems) for each in found] == [("system time", [])] * 4
    (tmp_path / "input").write_text(text + " and so on")
    with pytest.raises(UserError, match="has other text"):
        list(messages_in(str(tmp_path / "input")))


def test_a_message_that_is_too_long_is_reported(tmp_path):
    (tmp_path / "input").write_bytes(framed("35=B|58=" + "x" * 2 * MIB + "|") + b"\n" + SHORT)
    found = list(messages_in(str(tmp_path / "input")))
    assert "over 1 MiB" in found[0].problems[0] and not found[-1].problems
