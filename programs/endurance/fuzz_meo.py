"""Mutated packets into a logged-in ESesM link, and mutated logins into a new one."""

from endurance.fuzz_bench import LIFE, Bench
from pearlgate.protocols.meo.link import MeoLink
from pearlgate.protocols.notes import Problem
from support import meo_spec as spec
from support import meo_wire as wire

_NEW, _OLD = "N" * 8, "O" * 8
_TRADING = [
    wire.order(_NEW, size=300),
    wire.order(_NEW, instructions=wire.SELL, size=200),
    wire.order(_NEW, instructions=wire.SHORT, tif="I"),
    wire.order(_NEW, instructions=0, order_type="M", sliding="Q"),
    wire.order(_NEW, size=500, max_floor=100, routing=0),
    *[wire.modify(_NEW, _OLD, size=200), wire.cancel(_NEW, _OLD)] * 2,
    wire.cancel_by_id(_NEW, 1),
    wire.side_purge(_NEW),
] * 8 + [spec.packet("1"), spec.packet("T", b"text"), spec.packet("X", b" bye")]
# Of another MPID than the orders, which a block would stop.
_PURGING = [wire.mass_cancel(_NEW, mpid="ALFB")]
_LOGINS = [
    (username == "ALPHP", spec.login(username, asked, protocol=protocol))
    for username in ("ALPH1", "ALPH1", "ALPH2", "ALPHP")
    for asked in ((0, 0), (1, 1))
    for protocol in ("MEO2.7", "MEO2.6")
]
_HEAD = 5  # the length, the packet's type and the message's
_REQUESTS = {b"NR": "order", b"MR": "modify", b"CR": "cancel", b"CQ": "cancel"}
DEEP = ["order accepted", "order refused", "modify accepted", "cancel accepted", "logged in"]


class MeoTarget:
    def __init__(self, configuration, mutator):
        self._configuration, self._mutator = configuration, mutator
        self._count = 0
        self.input = b""

    def run_one(self):
        mutator = self._mutator
        if self._count % LIFE == 0:
            self._bench, self._link, self._open_id = Bench(self._configuration), None, b"0" * 8
        self._count += 1
        self._bench.now.steady += 10**10  # past any bar on a purge port
        if self._link is not None and self._purge and mutator.random() < 0.3:
            self._link.close(Problem("it takes only one kind of request"))
        if self._link is None or self._link.closed:
            self._purge, login = mutator.pick(_LOGINS)
            members = self._bench.members
            port = members.purge_port if self._purge else members.meo_port
            self._link = MeoLink(port, self._bench, self._bench.now)
            if mutator.random() < 0.6:
                return self._send(self._mutated(login, 3))
            self._bench.feed(self._link, login)
        packet = mutator.pick(_PURGING if self._purge else _TRADING)
        packet = packet.replace(_OLD.encode(), self._open_id)
        return self._send(
            self._mutated(packet.replace(_NEW.encode(), b"%08d" % self._count), _HEAD)
        )

    def _mutated(self, packet, head):
        mutator, roll = self._mutator, self._mutator.random()
        if roll < 0.015 or len(packet) <= head:
            return mutator.damage(packet)
        if roll < 0.03:
            rest = mutator.damage(packet[2:])
            return len(rest).to_bytes(2, "little") + rest
        packet = mutator.overwrite(packet, head)
        return mutator.overwrite(packet, head) if roll < 0.3 else packet

    def _send(self, data):
        link, self.input = self._link, data
        said = self._bench.feed(link, data)
        kind = said[2:3]
        if kind == b"s":
            name = f"{_REQUESTS.get(said[12:14], 'other')} accepted"
            if said[12:14] in (b"NR", b"MR"):
                self._open_id = said[26:34]
        elif kind == b"U":
            name = f"{_REQUESTS[said[3:5]]} refused" if said[3:5] in _REQUESTS else "purge answered"
        elif kind == b"r":
            name = "login refused" if link.closed else "logged in"
        else:
            name = "goodbye" if kind == b"G" else "no answer"
        if link.unread() or link.session is None:
            link.close(Problem("half a packet would swallow the next inputs"))
        return name
