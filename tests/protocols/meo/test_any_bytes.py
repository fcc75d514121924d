"""No input raises out of the link. It runs with no socket, so that nothing can catch the error."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pearlgate.engine.exchange import Exchange
from pearlgate.engine.model.commands import BeginDay
from pearlgate.gateway.sequencer.members import Members
from pearlgate.protocols.link import Host, Now
from pearlgate.protocols.meo.link import MeoLink
from pearlgate.settings.load import load_configuration
from support import meo_spec as spec
from support.config import START_NS, write_config
from support.meo_wire import SELL, cancel, cancel_by_id, mass_cancel, modify, order, side_purge

TRADING = [
    order("B"),
    order("S", instructions=SELL, size=30),
    modify("M", "B", size=200),
    cancel("C", "M"),
    cancel_by_id("C", 1),
]
GOOD = [*TRADING, side_purge("P"), mass_cancel("Q"), spec.packet("1"), spec.login("ALPH1")]
versions = st.sampled_from(["MEO2.7", "MEO2.6"])


class Gateway(Host):
    def __init__(self, configuration):
        self.now = Now()
        self.exchange = Exchange(configuration.directory, configuration.parameters)
        self.members = Members(configuration.settings, self.exchange, self.now)
        self.submit(BeginDay())

    def submit(self, command):
        self.exchange.run(command, START_NS)

    def request_flush(self, link):
        pass

    def log(self, link, event, detail):
        assert detail.isascii() and detail.isprintable()


@pytest.fixture(scope="module")
def configuration(tmp_path_factory):
    return load_configuration(write_config(tmp_path_factory.mktemp("meo")))


def converse(configuration, data, purge=False, chunk=2**20):
    """What the link says to `data`, all of which must be well formed."""
    gateway = Gateway(configuration)
    port = gateway.members.purge_port if purge else gateway.members.meo_port
    link = MeoLink(port, gateway, gateway.now)
    for at in range(0, len(data), chunk):
        if not link.closed:
            link.receive(data[at : at + chunk])
        while not link.closed and link.step():
            pass
    said = b""
    while link.output:
        said += link.pop_output()
    items = [spec.read(packet) for packet in spec.split(said)]
    assert all(item["type"] != "G" for item in (items[:-1] if link.closed else items))
    return items


@st.composite
def mutated(draw, packets, spared=0):
    data = bytearray(draw(st.sampled_from(packets)))
    for _ in range(draw(st.integers(0, 3))):
        data[draw(st.integers(spared, len(data) - 1))] = draw(st.integers(0, 255))
    return bytes(data)


framed = st.builds(spec.packet, st.sampled_from("lU1XTa"), st.binary(max_size=140))
anything = st.lists(mutated(GOOD) | framed | st.binary(max_size=40), max_size=6).map(b"".join)


@settings(max_examples=300)
@given(rest=anything, protocol=st.none() | versions, purge=st.booleans(), chunk=st.integers(1, 99))
def test_any_bytes_get_the_same_answer_however_they_are_split(
    configuration, rest, protocol, purge, chunk
):
    username = "ALPHP" if purge else "ALPH1"
    data = (spec.login(username, (0, 0), protocol=protocol) if protocol else b"") + rest
    assert converse(configuration, data, purge, chunk) == converse(configuration, data, purge)


@settings(max_examples=200)
@given(data=mutated([spec.login("ALPH1")], spared=3))
def test_any_login_gets_one_answer(configuration, data):
    first, *replayed = [item["type"] for item in converse(configuration, data)]
    assert first == "r" or (first == "G" and not replayed)
    assert set(replayed) <= {"SN", "SU", "c"}  # the day's start, and Synchronization Complete


@settings(max_examples=300)
@given(packets=st.lists(mutated(TRADING, spared=5), max_size=8), protocol=versions)
def test_a_request_with_any_values_gets_one_response(configuration, packets, protocol):
    login = spec.login("ALPH1", (0, 0), protocol=protocol)
    items = converse(configuration, login + order("B") + b"".join(packets))
    answers = {b"N1": "NR", b"M1": "MR", b"CO": "CR", b"CX": "CQ"}
    responses = [item for item in items if item["type"] in answers.values()][1:]
    assert [item["type"] for item in responses] == [answers[data[3:5]] for data in packets]
    assert all((item["status"] == " ") == (item["at"] is not None) for item in responses)


def with_each_extreme(data):
    """The request with each number in turn at the edges of what a machine word holds."""
    for _, form, offset, size in spec.fields_of(data[3:5].decode()):
        top = 1 << 8 * size
        for value in (0, top // 4, top // 2 - 1, top // 2, top - 1) if form in "ui" else ():
            yield data[: 3 + offset] + value.to_bytes(size, "little") + data[3 + offset + size :]


@pytest.mark.parametrize(
    ("data", "answer"),
    [
        (order("N"), "NR"),
        (order("N", order_type="3", instructions=0), "NR"),
        (order("N", tif="T"), "NR"),
        (modify("M", "B"), "MR"),
        (cancel("C", "B"), "CR"),
        (cancel_by_id("C", 1), "CQ"),
        (side_purge("P"), "SR"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_largest_numbers_get_a_response(configuration, data, answer):
    for request in with_each_extreme(data):
        items = converse(configuration, spec.login("ALPH1", (0, 0)) + order("B") + request)
        assert [item["type"] for item in items].count(answer) == 1 + (answer == "NR"), request


@pytest.mark.parametrize("order_id", [2**48 + 1, 2**63, 2**63 + 1, 2**64 - 1])
def test_a_cancel_of_a_huge_order_id_finds_no_order(configuration, order_id):
    data = spec.login("ALPH1", (0, 0)) + order("B") + cancel_by_id("C", order_id)
    last = converse(configuration, data)[-1]
    assert (last["type"], last["status"], last["order_id"]) == ("CQ", "D", order_id)
