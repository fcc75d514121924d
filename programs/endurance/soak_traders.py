"""Clients that repeat one cycle of requests, cheaply, and count the answers."""

import re
from collections import deque

from endurance.wire import Peer, fix_message, split_fix, split_meo
from support import meo_spec as spec
from support import meo_wire as wire

RESTING = 5  # orders that each session keeps on the book
SIZE = 100
TICKER = "IBM"
_MIDDLE = 1000  # cents
_CYCLE = ["rest", "buy", "sell", "modify", "buy", "sell", "cancel"]
_OLD_ID, _NEW_ID = "O" * 10, "N" * 10


class SoakTrader(Peer):
    def __init__(self, session, chance):
        super().__init__(session)
        self.logged_in = False
        self.sent = self.fills = 0
        self.waiting = set()
        self._chance = chance
        self._resting = deque()
        self._step = chance.choice([0, 1, 3, 4, 6])  # never between a buy and its sell

    def request(self):
        self.sent += 1
        client_id, what = f"{self.sent:010}", "rest"
        if self.sent > RESTING:
            what = _CYCLE[self._step % len(_CYCLE)]
            self._step += 1
        self.waiting.add(client_id.encode())
        if what in ("buy", "sell"):
            self.send(what, client_id, "", _MIDDLE)
            return
        original_id = "" if what == "rest" else self._resting.popleft()
        if what != "cancel":
            self._resting.append(client_id)
        cents = _MIDDLE - self._chance.randint(1, 5)
        self.send("buy" if what == "rest" else what, client_id, original_id, cents)


class FixSoakTrader(SoakTrader):
    split = staticmethod(split_fix)
    _REPORT = re.compile(rb"\x0135=8\x01(?=.*\x01150=([^8]))(?=.*\x0111=(\d+))")

    def log_in(self):
        self.write(fix_message(self.session["comp_id"], 1, "A", "98=0|108=30|"))

    def send(self, what, client_id, original_id, cents):
        body = f"115=ALFA|11={client_id}|55={TICKER}|60=20260302-15:00:00|"
        if what != "cancel":
            body += f"54={2 if what == 'sell' else 1}|38={SIZE}|44={cents / 100:.2f}|"
        body += f"41={original_id}|" if original_id else "40=2|59=0|528=A|"
        kind = {"modify": "G", "cancel": "F"}.get(what, "D")
        self.write(fix_message(self.session["comp_id"], self.sent + 1, kind, body))

    def take(self, message):
        if report := self._REPORT.search(message):
            self.waiting.discard(report[2])
            self.fills += report[1] == b"2"
        else:
            self.require(re.search(rb"\x0135=[A0]\x01", message), f"was told {message}")
            self.logged_in = True


class MeoSoakTrader(SoakTrader):
    split = staticmethod(split_meo)
    _PACKETS = {
        (what, cents): packet
        for cents in range(_MIDDLE - 5, _MIDDLE + 1)
        for what, packet in {
            "buy": wire.order(_NEW_ID, price=cents * 10_000),
            "sell": wire.order(_NEW_ID, price=cents * 10_000, instructions=wire.SELL),
            "modify": wire.modify(_NEW_ID, _OLD_ID, price=cents * 10_000),
            "cancel": wire.cancel(_NEW_ID, _OLD_ID),
        }.items()
    }

    def log_in(self):
        self.write(spec.login(self.session["username"], (0, 0)))

    def send(self, what, client_id, original_id, cents):
        packet = self._PACKETS[what, cents].replace(_NEW_ID.encode(), client_id.encode())
        self.write(packet.replace(_OLD_ID.encode(), original_id.encode()))

    def take(self, packet):
        if packet[2:3] != b"s":  # a refusal is never sequenced
            self.require(packet[2:3] in b"r0", f"was told {spec.read(packet)}")
            self.logged_in = True
        elif packet[12:14] in (b"NR", b"MR", b"CR"):
            self.waiting.discard(packet[26:36])
        else:
            self.fills += packet[12:14] == b"E1"
