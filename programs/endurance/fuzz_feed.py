"""Mutated logins and requests into a feed's retransmission port."""

from endurance.fuzz_bench import LIFE, Bench
from pearlgate.protocols.feeds.retransmission import RetransmissionLink
from pearlgate.protocols.meo.link import MeoLink
from pearlgate.protocols.notes import Problem
from support import feed_wire as wire
from support import meo_spec, meo_wire

_PROTOCOLS = {"dom-1": "DoM1.3", "tom-1": "ToM1.1"}
_REQUESTS = [
    *[wire.gap_fill(1, 5), wire.gap_fill(3, 2**40)] * 3,
    *(wire.refresh(letter) for letter in "SOQts"),
    *(wire.packet("1"), wire.packet("T", b"text"), wire.packet("X", b" bye")),
]
_ANSWERS = {b"s": "gap filled", b"U": "refreshed", b"G": "goodbye", b"": "no answer"}
DEEP = ["gap filled", "refreshed", "goodbye", "logged in", "login refused"]


class FeedTarget:
    def __init__(self, configuration, mutator):
        self._configuration, self._mutator = configuration, mutator
        self._logins = {
            name: [wire.login(protocol, *asked) for asked in [(0, 0)] * 5 + [(2, 1)]]
            for name, protocol in _PROTOCOLS.items()
        }
        self._count = 0
        self.input = b""

    def run_one(self):
        mutator = self._mutator
        if self._count % LIFE == 0:
            self._begin()
        self._count += 1
        if self._link is None or self._link.closed:
            name = mutator.pick([*_PROTOCOLS])
            port, login = self._bench.members.feeds.ports[name], mutator.pick(self._logins[name])
            self._link = RetransmissionLink(port, self._bench, self._bench.now)
            if mutator.random() < 0.35:
                return self._send(self._mutated(login))
            self._bench.feed(self._link, login)
        return self._send(self._mutated(mutator.pick(_REQUESTS)))

    def _begin(self):
        bench, self._link = Bench(self._configuration), None
        trader = MeoLink(bench.members.meo_port, bench, bench.now)
        orders = meo_wire.order("1", size=300) + meo_wire.order("2", instructions=meo_wire.SELL)
        bench.feed(trader, meo_spec.login("ALPH1") + orders)
        bench.members.feeds.ports["dom-1"].streamers.add("alpha-data")  # The other port refuses.
        self._bench = bench

    def _mutated(self, packet):
        mutator, roll = self._mutator, self._mutator.random()
        if roll < 0.1 or len(packet) == 3:
            return mutator.damage(packet)
        if roll < 0.3:
            rest = mutator.damage(packet[2:])
            return len(rest).to_bytes(2, "little") + rest
        if roll < 0.4:  # a whole request, with another behind it
            return packet + mutator.damage(mutator.pick(_REQUESTS))
        return mutator.overwrite(packet, 3)

    def _send(self, data):
        link, self.input = self._link, data
        said = self._bench.feed(link, data)
        kind = said[2:3]
        if kind == b"r":
            name = "login refused" if link.closed else "logged in"
        else:
            name = _ANSWERS.get(kind, "other answer")
        if link.unread() or link.session is None or said.endswith(b"has been served"):
            link.close(Problem("it would take no more requests"))
        return name
