"""FIX logs as programs write them and people paste them."""

import sys
from importlib import import_module
from pathlib import Path
from xml.etree import ElementTree

import pytest

from pearlgate.cli.decode.command import explain
from pearlgate.cli.decode.source import messages_in
from pearlgate.decoding.fix import explain_fix
from pearlgate.errors import UserError
from support.samples import INPUTS


def framed(body):
    body = body.replace("|", "\x01")
    head = f"8=FIX.4.2\x019={len(body)}\x01{body}"
    return f"{head}10={sum(head.encode('latin1')) % 256:03}\x01"


ORDER = framed("35=D|49=ME|56=EPRL|554=hunter2|55=AAPL|54=1|")
SEPARATORS = ["\x01", "|", " | ", "^A", "<SOH>", "\\x01", "\\001", "^", "#001", "\\u0001", ";"]


def decoded(text):
    return [(each.rows, each.problems) for each in explain_fix(text)]


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("body-only", "NewOrderSingle"),
        ("pipe-spaces", "Heartbeat"),
        ("python-repr", "Heartbeat"),
        ("caret", "Heartbeat"),
        ("rsyslog", "Heartbeat"),
    ],
)
def test_logs_from_other_programs(capfd, name, title):
    assert explain(str(INPUTS / f"log-{name}.log"))
    said = capfd.readouterr().out
    assert said.startswith(f"1. FIX {title}") and "\n2. " not in said


@pytest.mark.parametrize("separator", SEPARATORS)
@pytest.mark.parametrize(("length", "data"), [(212, 213), (95, 96), (354, 355), (90, 91)])
def test_a_message_in_a_data_field_is_part_of_one(separator, length, data):
    inner = ORDER * 20
    outer = framed(f"35=B|{length}={len(inner)}|{data}={inner}|148=x|")
    log = f"in: {outer}\nout: {ORDER}\n".replace("\x01", separator)
    first, second = explain_fix(log)
    assert (first.title, first.problems, len(first.rows)) == ("FIX News (in)", [], 7)
    assert (second.title, second.problems) == ("FIX NewOrderSingle, ME to EPRL (out)", [])


@pytest.mark.parametrize("separator", ["\x01", "|"])
@pytest.mark.parametrize("wrap", ["\n", "\r\n", "\n    "])
def test_a_message_wrapped_anywhere_is_decoded(separator, wrap):
    line = ORDER.replace("\x01", separator)
    for at in range(1, len(line) - 1):
        assert decoded(f"{line}\n{line[:at]}{wrap}{line[at:]}\n{line}") == decoded(ORDER) * 3, at


@pytest.mark.parametrize("separator", SEPARATORS)
def test_a_message_broken_anywhere_is_never_passed_over(separator):
    line = ORDER.replace("\x01", separator)
    for at in range(1, line.rindex("10=") + 5):
        found = decoded(f"{line}\n{line[:at]}\n[main] {line[at:]}\n{line}")
        assert found[0] == found[-1] == decoded(ORDER)[0], at
        assert any(problems for _, problems in found), at


@pytest.mark.parametrize(
    "separator",
    [",", ", ", " ", "\t", "\n", "\r\n", "\x01\n", "%01", "&#1;", "<0x01>", "\xe2\x90\x81"],
)
def test_the_separator_is_whatever_follows_the_begin_string(separator):
    message = framed("35=D|49=ME|1=7|19=10|554=hunter2|58=yes, if so|")
    log = f"in: {message}\nin: {message}".replace("\x01", separator)
    assert decoded(log) == decoded(message) * 2 and decoded(message)[0][1] == []


@pytest.mark.parametrize("separator", SEPARATORS)
def test_a_body_alone_shows_its_separator_after_its_type(separator):
    [(rows, problems)] = decoded(separator.join(["34=2", "35=D", "11=A1", "55=AAPL"]))
    assert [row[1] for row in rows] == ["2", "D", "A1", "AAPL"] and problems == []


@pytest.mark.parametrize("form", ["utf-8-sig", "utf-16", "gzip", "bz2", "lzma"])
def test_a_log_may_be_marked_or_compressed(tmp_path, form):
    message = framed("35=5|58=caf\xc3\xa9|")  # its length and checksum count UTF-8's bytes
    data = message.encode("latin1")
    data = data.decode().encode(form) if "utf" in form else import_module(form).compress(data)
    (tmp_path / "log").write_bytes(data)
    found = [(each.rows, each.problems) for each in messages_in(str(tmp_path / "log"))]
    assert found == decoded(message) and found[0][1] == []


def test_utf_16_that_is_cut_within_a_character_is_called_so(tmp_path):
    (tmp_path / "log").write_bytes((ORDER * 2).encode("utf-16")[:-9])
    with pytest.raises(UserError, match="UTF-16, but is damaged or cut within a character"):
        explain(str(tmp_path / "log"))


def test_a_byte_that_is_not_utf_8_is_kept(tmp_path):
    (tmp_path / "log").write_bytes(framed("35=5|58=caf\xe9|").encode("latin1"))
    [found] = messages_in(str(tmp_path / "log"))
    assert (found.rows[3][1], found.problems) == ("caf\xe9", [])


def test_bytes_that_python_printed_are_unescaped():
    message = framed('35=5|58=it\'s "a"\n\\x01 caf\xe9|')
    assert decoded(f"sent {message.encode('latin1')!r}\n" * 2) == decoded(message) * 2


def test_an_empty_file_is_called_so(tmp_path):
    (tmp_path / "log").touch()
    with pytest.raises(UserError, match="log is empty"):
        explain(str(tmp_path / "log"))


def test_a_line_end_in_a_value_is_kept():
    [(rows, problems)] = decoded(framed("35=5|58=a\nb|"))
    assert problems == [] and rows[3][1] == "a\nb"


@pytest.mark.parametrize("between", ["", "\n", "\n09:30:00 "])
def test_a_message_cut_short_does_not_take_the_next(between):
    first, second = decoded(ORDER[:-15] + between + ORDER)
    assert "cut short" in first[1][0] and [second] == decoded(ORDER)


def test_all_of_fix_4_2_has_its_name():
    stock = ElementTree.parse(Path(sys.prefix) / "share/FIX42.xml")
    for message in stock.find("messages"):
        [found] = explain_fix(f"35={message.get('msgtype')}|")
        assert found.title == f"FIX {message.get('name')}"
    for field in stock.find("fields"):
        tag = field.get("number")
        for value in [each.get("enum") for each in field] or ["1"]:
            [found, *_] = explain_fix(f"35=0|{tag}={value}|" if tag != "8" else ORDER)
            name, _, meaning = found.rows[tag != "8"]
            assert name.split() == [tag, field.get("name")]
            assert meaning or not len(field), (tag, value)
