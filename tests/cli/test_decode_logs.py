"""FIX logs as programs write them and people paste them."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from pearlgate.cli.decode.command import explain
from pearlgate.decoding.fix import explain_fix
from support.samples import INPUTS


def framed(body):
    body = body.replace("|", "\x01")
    head = f"8=FIX.4.2\x019={len(body)}\x01{body}"
    return f"{head}10={sum(head.encode('latin1')) % 256:03}\x01"


ORDER = framed("35=D|49=ME|56=EPRL|554=hunter2|55=AAPL|54=1|")
SEPARATORS = ["\x01", "|", " | ", "^A", "<SOH>", "\\x01", "\\001"]


def decoded(text):
    return [(each.rows, each.problems) for each in explain_fix(text)]


@pytest.mark.parametrize(
    ("name", "title"),
    [("body-only", "NewOrderSingle"), ("pipe-spaces", "Heartbeat"), ("python-repr", "Heartbeat")],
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
