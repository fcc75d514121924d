"""Logs of other exchanges, and damaged ones, become the rules and steps that repeat them."""

import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from pearlgate.cli.decode.source import messages_in
from pearlgate.errors import UserError
from pearlgate.incidents.writer import scenario_from
from pearlgate.settings.load import load_configuration
from support.captures import pcap, tcp
from support.config import write_config
from support.incidents import Converted, log_of, stamp

ORDER = """
0 > 35=D 11=A 38=300 44=10.00
0 < 35=8 11=A 37=X 17=1 150=0"""
FILL = "\n1 < 35=8 11=A 37=X 17=2 150=1 32=100 31=10.00 14=100"


@pytest.fixture
def convert(tmp_path, config):
    def convert(story, **options):
        log = story if "8=FIX" in story else log_of(story)
        return Converted(log, load_configuration(write_config(tmp_path, config)), **options)

    return convert


def fill(size, price="10.00", **more):
    return {"do": "fill", "size": size, "price": price, "through": True, **more}


def test_a_brokers_fix_44_log(convert):
    story = """
    0.00 > 35=A 554=hunter2
    0.00 < 35=A
    1.00 > 35=D 11=A 38=300.0 44=10
    1.01 < 35=8 11=A 37=X 17=0 150=A
    1.50 < 35=8 11=A 37=X 17=1 150=0
    3.00 < 35=8 11=A 37=X 17=2 150=F 32=100 31=10.000 14=100
    4.00 < 35=8 11=A 37=X 17=3 150=F 32=50 31=10 14=150
    5.00 < 35=8 11=A 37=X 17=4 150=G 19=3 32=40 31=9.995
    6.00 < 35=8 11=A 37=X 17=5 150=H 19=4
    7.00 < 35=8 11=A 37=X 17=6 150=4
    """
    made = convert(log_of(story, exchange="BROKER", version="4.4", lead=40))
    assert made.raw["session"] == "bravo-fix42"
    assert made.rules == {("new_order", 1): [{"do": "silence", "seconds": 0.5}]}
    order = {"order": "order-1"}
    assert made.deeds == [
        fill(100, after=2, **order),
        fill(50, after=1, **order),
        {"do": "correct", "after": 1, "fill": 2, "size": 40, "price": "9.995", **order},
        {"do": "bust", "after": 1, "fill": 2, **order},
        {"do": "cancel", "after": 1, **order},
    ]
    assert made.notes.splitlines() == [
        "line 3: have the client speak FIX.4.2, and not FIX.4.4.",
        'line 3: have the client address "EPRL", and not "BROKER".',
        "line 4: Pearl reports a pending state only for a routed order, so this report is left out.",
    ]
    assert "# - line 4: Pearl reports a pending state" in made.text
    assert "hunter2" not in made.text


def test_the_logs_own_stamps_come_before_sending_time(convert):
    times = [0, 0.75, 3]
    lines = log_of(ORDER + FILL).splitlines()
    made = convert("\n".join(f"{stamp(t)} : {x}" for t, x in zip(times, lines, strict=True)))
    assert made.rules == {("new_order", 1): [{"do": "silence", "seconds": 0.75}]}
    assert made.deeds[0]["after"] == 3


def test_times_in_whole_seconds_do_not_make_an_answer_late(convert):
    story = ORDER + "\n0 > 35=F 11=B 41=A\n1 < 35=8 11=B 41=A 150=4"
    lines = [f"15:00:0{n // 3} {x}" for n, x in enumerate(log_of(story).splitlines())]
    assert convert("\n".join(lines)).rules == {}


def test_what_is_resent_counts_once_and_in_its_place(convert):
    made = convert(f"""{ORDER}{FILL}
    2 < 35=8 11=A 37=X 17=4 150=1 32=30 31=10.00 14=150 34=5
    2 > 35=2 7=2 16=0
    2 < 35=8 11=A 37=X 17=2 150=1 32=100 31=10.00 14=100 34=2 43=Y 122={stamp(1)}
    2 < 35=8 11=A 37=X 17=3 150=1 32=20 31=10.00 14=120 34=3 43=Y 122={stamp(1.5)}
    2 < 35=4 123=Y 36=5 34=4 43=Y
    2 < 35=8 11=A 37=X 17=4 150=1 32=30 31=10.00 14=150 34=5 43=Y 122={stamp(2)}
    3 > 35=D 11=A 38=300 44=10.00 97=Y
    3 < 35=8 11=A 37=X 17=0 20=3 150=1
    3 < 35=8 11=A 37=X 17=4 150=1 32=30 31=10.00 14=150 97=Y""")
    assert [(each["after"], each["size"]) for each in made.deeds] == [
        (1, 100),
        (0.5, 20),
        (0.5, 30),
    ]
    assert (len(made.steps), made.notes) == (4, "")


def test_a_log_that_has_each_line_twice(convert):
    log = log_of(ORDER + FILL)
    assert convert("".join(2 * each for each in log.splitlines(True))).raw == convert(log).raw


def test_a_log_may_leave_out_lengths_and_checksums(convert):
    log = log_of(ORDER + FILL)
    assert convert(re.sub("\x01(9|10)=[0-9]+", "", log)).raw == convert(log).raw
    with pytest.raises(UserError, match="garbled or cut short, from line 1 on"):
        convert(re.sub("\x0110=[0-9]+", "", log))


def test_a_log_that_begins_in_the_day_and_has_garbled_lines(convert):
    story = f"""
    0 < 35=8 11=OLD 37=W 17=9 150=1 32=100 31=10.00 14=100
    0 > 35=F 11=C 41=OLD
    0 < 35=8 11=C 41=OLD 37=W 17=10 150=4{ORDER}{FILL}
    2 < 35=8 11=A 37=X 17=3 150=1 32=50 31=10.00 14=150"""
    lines = log_of(story).splitlines()
    lines[5] = lines[5][:70]
    made = convert("\n".join(lines))
    assert [each.get("expect") or each["size"] for each in made.steps] == ["new_order", 50]
    assert made.notes.splitlines() == [
        "lines 1, 2: it concerns an order from before the log begins, and is left out.",
        "line 6: the message is garbled or cut short, and is left out.",
        "line 7: CumQty (14) counts earlier fills that the log lacks, and they are left out.",
    ]


@pytest.mark.parametrize(
    ("reject", "code"),
    [
        ("103=1", "S"),
        ("103=2", "B"),
        ("103=3", "M"),
        ("103=3 58=Insufficient~buying~power", "R"),
        ("103=0 58=Trading~is~HALTED", "p"),
        ("103=99 58=no", "Z"),
        ("103=0 58=W:~too~far", "W"),
    ],
)
def test_a_reject_gets_the_nearest_reason(convert, reject, code):
    made = convert(f"{ORDER}\n1 > 35=D 11=B 38=1 44=9\n1 < 35=8 11=B 150=8 {reject}")
    assert (made.rules, made.notes) == ({("new_order", 2): [{"do": "reject", "code": code}]}, "")


def test_a_request_that_never_reaches_the_rules_is_not_counted(convert):
    made = convert("""
    0 > 35=D 11=A 38=many 44=10
    0 < 35=3 45=1 373=6
    0 > 35=D 11=B 38=100 44=10
    0 < 35=j 45=2 380=4""")
    assert made.rules == {("new_order", 1): [{"do": "reject", "code": "C"}]}
    assert made.notes.startswith("line 4: the reject comes as an order's or a cancel's")


def test_a_slow_cancel_in_the_exchanges_own_log(convert):
    made = convert(f"""{ORDER}
    1.05 < 35=8 11=A 37=X 17=2 150=2 32=300 31=10.00 14=300
    1.00 > 35=F 11=B 41=A
    1.06 < 35=9 11=B 41=A 102=0""")
    assert (made.rules, made.deeds, made.notes) == ({("cancel", 1): [fill(300)]}, [], "")


def test_a_broker_that_answers_a_cancel_under_the_orders_id(convert):
    made = convert(f"{ORDER}\n1 > 35=F 11=B 41=A\n1 < 35=8 11=A 37=X 150=4")
    assert (made.steps[1:], made.notes) == (
        [{"expect": "cancel", "order": "order-1", "rejected": False}],
        "",
    )


@pytest.mark.parametrize(
    ("story", "note"),
    [
        ("1 < 35=8 11=A 150=D", "line 3: a restatement follows from the market"),
        ("1 < 35=8 11=A 150=5", "line 3: Pearl does not replace an order unasked"),
        ("1 < 35=8 11=A 150=C", 'line 3: the order ends as a cancel with the reason "H: '),
        ("1 < 35=8 11=A 150=1 32=0.5 31=10", "line 3: a fill needs whole shares"),
        ("1 < 35=8 11=A 150=2 32=400 31=10", "line 3: the fill is cut"),
        ("0 < 35=8 11=A 150=1 32=1 31=9.995", "line 3: the price is between ticks"),
        ("9 < 35=8 11=A 150=1 32=1 31=9.99", "line 3: the fill comes with the acknowledgement"),
        ("1 < 35=8 11=A 150=1 32=1 31=10.01", "line 3: a resting order trades at its own price"),
        ("0 < 35=8 11=A 150=1 32=1 31=8", "line 3: widen price_protection"),
        ("1 < 35=8 11=A 150=H 19=7", "line 3: it changes a fill that is not in the log"),
        ("1 < 35=B 148=news", "line 3: Pearl has no MsgType B"),
        ("1 > 35=F 11=B 41=A", "line 3: the log has no answer"),
        ("1 > 35=F 11=B 41=A\n1 < 35=9 11=B 102=0", "line 4: the order is still open"),
        (FILL + "\n2 < 35=8 11=A 150=G 19=2 32=101 31=10", "line 4: a correction cannot add"),
        (FILL + "\n2 < 35=8 11=A 150=H 19=2 151=300", "line 4: on Pearl a bust or a correction"),
    ],
)
def test_what_differs_is_said(convert, story, note):
    assert convert(f"{ORDER}\n{story.strip()}").notes.startswith(note)


@pytest.mark.parametrize(
    ("terms", "then", "note"),
    [
        (
            "44=10",
            "150=1 32=1 31=10",
            "line 5: the fill is left out, since the client's own order-1",
        ),
        ("44=10 54=2", "150=I", "line 4: the order will trade with the client's own order-1"),
        ("44=11 40=P 18=M", "150=1 32=1 31=11", "line 5: the fill is left out, since a pegged"),
        ("40=1", "150=I", "line 3: Pearl cancels at once what a market or IOC order cannot"),
        ("44=9 59=1", "150=I", "line 3: change this request, which Pearl refuses: TimeInForce"),
        ("44=9 5001=x", "150=I", "line 3: change this request, which Pearl refuses: tag 5001"),
        ("44=9.001", "150=I", "line 3: change this request, which Pearl refuses: price 9.001"),
        ("44=9 38=25001", "150=I", "line 3: raise max_order_size"),
    ],
)
def test_what_the_exchange_would_not_do_with_an_order_is_said(convert, terms, then, note):
    second = f"1 > 35=D 11=B 38=100 {terms}\n1 < 35=8 11=B 150=0\n2 < 35=8 11=B {then}"
    assert convert(f"{ORDER}\n{second}").notes.startswith(note)


def test_what_the_configuration_lacks_is_said(convert, config):
    config["simulator"] = {"session": "bravo-meo", "symbols": ["IBM"]}
    log = log_of(f"{ORDER}\n1 > 35=D 11=B 38=1 44=9 55=GOOG\n1 < 35=8 11=B 150=0", client="ACME")
    notes = convert(log, valid=False).notes
    assert 'line 1: add a session named "incident" with comp_id = "ACME"' in notes
    assert "line 1: take IBM out of [simulator] symbols" in notes
    assert "line 3: add GOOG to the symbol list" in notes
    with pytest.raises(UserError, match="'alpha-meo' is not a FIX order entry session"):
        convert(log, session="alpha-meo")


def test_orders_that_outlast_a_disconnect_need_a_session_without_acod(convert):
    log = log_of(ORDER.replace("38=", "59=0 528=A 115=ALFA 38=") + "\n1 > 35=A\n1 < 35=A")
    notes = convert(log, session="alpha-fix-acod").notes
    assert notes.startswith("line 3: set acod = false for alpha-fix-acod")


def test_several_sessions_are_named(convert):
    log = log_of(ORDER) + log_of(ORDER + FILL, client="ACME") + log_of("0 > 35=A", client="IDLE")
    with pytest.raises(UserError) as refusal:
        convert(log)
    assert str(refusal.value).splitlines()[1:] == [
        "  --comp-id BRAVO42:EPRL",
        "  --comp-id ACME:EPRL",
    ]
    for name in ("ACME", "ACME:EPRL"):
        assert len(convert(log, comp_id=name, session="bravo-fix42").deeds) == 1


def test_a_long_log_is_refused_with_lines_that_fit(convert, monkeypatch):
    monkeypatch.setattr("pearlgate.incidents.conversation.MOST_REQUESTS", 3)
    log = log_of("".join(ORDER.replace("11=A", f"11=A{n}") for n in range(5)))
    with pytest.raises(UserError, match=r"over 3 requests.*--lines 1-6"):
        convert(log)
    assert len(convert(log, lines=range(1, 7)).steps) == 3


def test_one_direction_is_not_enough(convert):
    request, report = log_of(ORDER).splitlines()
    with pytest.raises(UserError, match="only the client's messages"):
        convert(request)
    with pytest.raises(UserError, match="found no order"):
        convert(report)


def test_a_logs_text_stays_text_and_its_secrets_stay_out(convert):
    text = '"]]\x1b[31m\x7fé~554=hunter2'
    made = convert(f'0 > 35=D 11=A"#\\ 38=1 44=9 554=hunter2\n0 < 35=8 11=A"#\\ 150=8 58={text}')
    assert made.rules == {("new_order", 1): [{"do": "reject", "code": "Z"}]}
    assert made.text.isascii() and "\x1b" not in made.text
    assert "hunter2" not in made.text + made.notes


def test_a_capture_is_a_log_too(tmp_path):
    request, answer, restated = log_of(ORDER + "\n1 < 35=8 11=A 150=D").encode().splitlines()
    back = {"ports": (6000, 5000)}
    packets = [tcp(1, request), tcp(1, answer, **back), tcp(1 + len(answer), restated, **back)]
    (tmp_path / "wire.pcap").write_bytes(pcap(packets))
    configuration = load_configuration(write_config(tmp_path))
    text, _ = scenario_from(messages_in(str(tmp_path / "wire.pcap")), "wire.pcap", configuration)
    assert '# Message 1: The client sends new order "A".' in text
    assert "# - message 3: a restatement" in text


def test_the_guides_example(tmp_path):
    guide = (Path(__file__).parents[2] / "docs/guides/incidents.md").read_text()
    log = "\n".join(line.strip() for line in guide.splitlines() if line.startswith("    35="))
    made = Converted(log, load_configuration(write_config(tmp_path)), session="bravo-fix42")
    assert guide.split("```toml\n")[1].split("```")[0] in made.text


@pytest.mark.parametrize("seed", range(3))
def test_any_jumble_gives_a_valid_scenario_or_a_message(tmp_path, seed):
    configuration, chance = load_configuration(write_config(tmp_path)), random.Random(seed)
    odd = ["", "0", "-1", "0.5", "x", "9" * 12, "9" * 30, "0.0000001"]
    kinds = ["> 35=D", "> 35=G", "> 35=F", "< 35=9", "< 35=UCC", "< 35=j", *["< 35=8"] * 8]
    kinds += ["> 35=A", "< 35=A", "> 35=5", "< 35=5"]
    tags = {11: "ABC", 41: "ABC", 17: "1234", 19: "1234", 150: "00112458FGH", 54: "112", 59: "003"}
    tags |= {38: ["100", "300"], 32: ["50", "100"], 44: ["10", "10.1"], 31: ["10", "9.9"]}
    tags |= {40: "2221", 43: "NNNNY", 20: "000012", 45: "123", 102: "01"}

    def line(number):
        given = {tag: odd if chance.random() < 0.03 else usual for tag, usual in tags.items()}
        fields = " ".join(f"{tag}={chance.choice(values)}" for tag, values in given.items())
        return f"{number * chance.choice([0.01, 1])} {chance.choice(kinds)} {fields}"

    for _ in range(100):
        story = "\n".join(map(line, range(40)))
        with suppress(UserError):
            assert Converted(log_of(story), configuration).raw["steps"]
