"""Mutated messages into a logged-on FIX link, and mutated logons into a new one."""

import re

from endurance.fuzz_bench import LIFE, Bench
from pearlgate.protocols.fix import tags
from pearlgate.protocols.fix.link import FixLink
from pearlgate.protocols.notes import Problem
from support.fix_wire import framed

_NOW = "20260302-15:00:00"
_ORDER = f"11=NEW|55=IBM|60={_NOW}|528=A|"
_BUY, _SELL = f"{_ORDER}54=1|38=300|44=10.00|", f"{_ORDER}54=2|38=200|44=10.00|"
_LOGON = ("A", "98=0|108=30|141=Y|")
_SEEDS = [
    ("D", f"{_BUY}40=2|59=0|"),
    ("D", f"{_SELL}40=2|59=0|1=ACCT|7699=A|7928=MO|"),
    ("D", f"{_SELL}40=2|59=3|18=f|"),
    ("D", f"{_BUY}40=P|18=M|59=0|110=100|"),
    ("D", f"{_BUY}40=2|59=0|111=100|9303=O|"),
    ("D", f"{_SELL}40=2|59=6|126=20260302-16:00:00|76=PO|"),
    ("D", f"{_ORDER}54=5|38=100|40=1|59=3|114=N|"),
    *[("G", f"11=NEW|41=OLD|55=IBM|60={_NOW}|54=1|38=200|44=9.99|")] * 2,
    *[("F", f"11=NEW|41=OLD|55=IBM|60={_NOW}|")] * 2,
    ("0", ""),
    ("1", "112=X|"),
    ("2", "7=1|16=0|"),
    ("4", "36=9999|123=Y|"),
    ("3", "45=1|58=no|"),
    _LOGON,
]
_LOGINS = ["BRAVO1", "BRAVO42"] * 4 + ["ALPHAD"]
_TAGS = [*tags.FIELDS, 95, 96, 354, 355]
_VALUES = [
    *"0 1 2 3 4 5 6 -1 100 1.5 0.0001 9.995 . - Y N P M R O f PO PAC MN IBM SPY \xff".split(),  # noqa: SIM905
    *("", " ", "M f", "9" * 40, "x" * 300, _NOW, "00010101-00:00:00", "99991231-23:59:60.999"),
    *(str(n) for n in (2**31, 2**32, 10**12 - 1, 10**18 - 1, 2**62, 2**63, -(2**63) - 1)),
]
_ANSWER = re.compile(rb"\x0135=(\w+)(?:(?:\x01(?!10=)[^\x01]*)*?\x01150=(.))?")
_NAMES = {
    (b"8", b"0"): "order accepted",
    (b"8", b"4"): "order cancelled",
    (b"8", b"5"): "order replaced",
    (b"8", b"8"): "order refused",
    (b"9", None): "cancel or replace refused",
    (b"3", None): "session reject",
    (b"j", None): "business reject",
    (b"5", None): "logout",
    (b"A", None): "logged on",
    (b"2", None): "resend request",
}
DEEP = ["order accepted", "order replaced", "order cancelled", "order refused", "logged on"]


class FixTarget:
    def __init__(self, configuration, mutator):
        self._configuration, self._mutator = configuration, mutator
        self._count = 0
        self.input = b""

    def run_one(self):
        mutator = self._mutator
        if self._count % LIFE == 0:
            self._bench, self._link, self._open_id = Bench(self._configuration), None, "none"
        self._count += 1
        if self._link is None or self._link.closed or mutator.random() < 0.03:
            self._connect()
            if mutator.random() < 0.4:
                return self._send(self._mutated(self._body(*_LOGON)), logon=True)
            self._bench.feed(self._link, framed(self._body(*_LOGON)))
        return self._send(self._mutated(self._body(*mutator.pick(_SEEDS))))

    def _connect(self):
        if self._link is not None:
            self._link.close(Problem("next"))
        port = self._bench.members.fix_port
        self._link = FixLink(port, self._bench, self._bench.now)
        self._login = self._mutator.pick(_LOGINS)
        self._session = port.sessions[self._login]

    def _body(self, kind, fields):
        number = 1 if kind == "A" else self._session.expected
        fields = fields.replace("NEW", f"C{self._count}").replace("OLD", self._open_id)
        return f"35={kind}|34={number}|49={self._login}|52={_NOW}|56=EPRL|{fields}"

    def _mutated(self, body):
        mutator, roll = self._mutator, self._mutator.random()
        if roll < 0.08:
            return mutator.damage(framed(body))
        if roll < 0.35:
            return framed(mutator.damage(body.replace("|", "\x01").encode()))
        fields = body.split("|")[:-1]
        at = len(fields) - 1 - mutator.below(len(fields) * mutator.random() ** 0.5)
        tag, value = fields[at].split("=")
        if roll < 0.55:
            fields[at] = f"{tag}={mutator.pick(_VALUES)}"
        elif roll < 0.7:
            fields[at] = f"{tag}={mutator.overwrite(value.encode()).decode('latin1')}"
        elif roll < 0.88:
            fields.append(f"{mutator.pick(_TAGS)}={mutator.pick(_VALUES)}")
        elif roll < 0.94:
            del fields[at]
        else:
            fields.insert(mutator.below(len(fields) + 1), fields.pop(at))
        return framed("|".join(fields) + "|")

    def _send(self, data, logon=False):
        link, self.input = self._link, data
        answer = _ANSWER.search(self._bench.feed(link, data))
        name = _NAMES.get(answer.groups(), "other answer") if answer else "no answer"
        if logon and not answer:
            name = "logon dropped or incomplete"
        if name in ("order accepted", "order replaced"):
            self._open_id = f"C{self._count}"
        if link.unread() or link.session is None:
            link.close(Problem("half a message would swallow the next inputs"))
        return name
