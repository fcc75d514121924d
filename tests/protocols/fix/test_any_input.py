"""Whatever bytes come, the link and the engine behind it do not raise, and answer in sound FIX."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model.commands import BeginDay
from pearlgate.gateway.sequencer.members import Members
from pearlgate.protocols.fix import tags
from pearlgate.protocols.fix.link import FixLink
from pearlgate.protocols.link import Host, Now
from pearlgate.settings.load import load_configuration
from support.config import START_NS, write_config
from support.fix_wire import LOGON, body_of, framed, order

NOW = "20260302-15:00:00"
GOOD = [
    ("D", order("O2", {60: NOW, 115: None})),
    ("D", order("O3", {60: NOW, 115: None, 54: 2, 38: 40})),
    ("G", {11: "R1", 41: "O1", 38: 50, 54: 1, 55: "IBM", 60: NOW}),
    ("F", {11: "C1", 41: "O1", 55: "IBM", 60: NOW}),
    ("A", LOGON | {141: "Y", 34: 1}),
    ("1", {112: "X"}),
    ("2", {7: 1, 16: 0}),
    ("4", {36: 9, 123: "Y"}),
    ("H", {}),
]
ODD_VALUES = [
    *"0 1 2 3 6 -1 100 1.5 . - Y N P M R f PO PAC MN FD7 IBM O1 \xff 1|2".split(),  # noqa: SIM905
    *("", " ", "M f", NOW, "00010101-00:00:00", "99991231-23:59:60.999"),
    *(str(n) for n in (2**32, 10**12 - 1, 10**18 - 1, 2**63, -(2**63) - 1)),
]

values = st.none() | st.sampled_from(ODD_VALUES)
any_tags = st.sampled_from([*tags.FIELDS, 47, 65, 95, 96, 354, 355])


@st.composite
def changed_messages(draw):
    kind, fields = draw(st.sampled_from(GOOD))
    layout = (tags.ADMIN | tags.REQUESTS).get(kind, tags.HEADER)
    changes = st.dictionaries(st.sampled_from(layout.tags) | any_tags, values, max_size=2)
    return kind, fields | draw(changes)


splices = st.tuples(st.integers(0, 250), st.integers(0, 8), st.binary(max_size=8))
logins = st.sampled_from(["BRAVO1", "BRAVO42", "ALPHAD"])


@pytest.fixture(scope="module")
def configuration(tmp_path_factory):
    return load_configuration(write_config(tmp_path_factory.mktemp("config")))


class Bench(Host):
    """A link on a fresh engine, with no socket and no journal."""

    def __init__(self, configuration, login=None):
        now = Now()
        now.real = now.market = START_NS
        self.exchange = Exchange(configuration.directory, configuration.parameters)
        members = Members(configuration.settings, self.exchange, now)
        self.submit(BeginDay())
        self.link = FixLink(members.fix_port, self, now)
        self.login, self.number, self.said = login, 0, b""
        if login:
            self.feed(self.encode("A", LOGON))
            self.feed(self.encode("D", order("O1", {60: NOW, 115: None})))
            assert login == "ALPHAD" or b"\x01150=0\x01" in self.said

    def submit(self, command):
        self.exchange.run(command, START_NS)

    def request_flush(self, link):
        pass

    def log(self, link, event, detail):
        pass

    def encode(self, kind, fields):
        self.number += 1
        fields = {35: kind, 34: self.number, 49: self.login, 52: NOW, 56: "EPRL"} | fields
        return framed("".join(f"{t}={v}|" for t, v in fields.items() if v is not None))

    def feed(self, data):
        self.link.receive(data)
        while not self.link.closed and self.link.step():
            pass
        while self.link.output:
            self.said += self.link.pop_output()

    def assert_sound(self):
        messages = re.findall(rb"(?s).*?\x0110=\d{3}\x01", self.said)
        assert b"".join(messages) == self.said and messages
        for message in messages:
            assert re.fullmatch(rb"([1-9]\d*=[^\x01]+\x01)+", message)
            body = message[message.index(b"35=") : -7]
            assert framed(body) == message


@given(st.binary() | st.binary().map(lambda body: framed(b"35=A\x01" + body + b"\x01")))
def test_arbitrary_bytes_never_log_on(configuration, data):
    bench = Bench(configuration)
    bench.feed(data)
    assert bench.said == b"" and bench.link.session is None


@given(logins, st.lists(st.binary() | st.sampled_from([b"8=FIX", b"\x01", b"9=5\x01", b"10="])))
def test_arbitrary_bytes_do_not_stop_a_session(configuration, login, pieces):
    bench = Bench(configuration, login)
    for piece in pieces:
        bench.feed(piece)
    bench.feed(bench.encode("1", {112: "alive"}))
    assert b"\x01112=alive\x01" in bench.said


@settings(max_examples=200)
@given(logins, st.lists(changed_messages(), min_size=1, max_size=4))
def test_odd_values(configuration, login, messages):
    bench = Bench(configuration, login)
    for kind, fields in messages:
        bench.feed(bench.encode(kind, fields))
    bench.assert_sound()


@settings(max_examples=200)
@given(logins, st.sampled_from(GOOD), st.lists(splices, min_size=1, max_size=3), st.booleans())
def test_damaged_bytes(configuration, login, message, damage, reframe):
    bench = Bench(configuration, login)
    good = bench.encode(*message)
    data = body_of(good).replace("|", "\x01").encode() if reframe else good
    for where, removed, added in damage:
        where %= len(data)
        data = data[:where] + added + data[where + removed :]
    bench.feed(framed(data) if reframe else data)
    bench.feed(bench.encode("0", {}))
    bench.assert_sound()


@pytest.mark.parametrize("login", ["BRAVO1", "BRAVO42"])
@pytest.mark.parametrize(("kind", "fields"), GOOD[1:4], ids="DGF")
def test_the_largest_numbers_in_each_tag_get_an_answer(configuration, login, kind, fields):
    for tag in tags.REQUESTS[kind].tags:
        for value in (2**32, 2**62 // 10**6 + 1, 10**18 - 1, 2**63, -(10**12 - 1)):
            bench = Bench(configuration, login)
            before = bench.said
            bench.feed(bench.encode(kind, fields | {tag: value}))
            bench.assert_sound()
            assert bench.said != before, (tag, value)
