"""Where each note of a link goes: to the journal, or to a bounded buffer in memory.

A logged-in session's notes go into the turn's record. Its heartbeats and market data do not, and
nor does anything from a client that has not logged in.
"""

from difflib import get_close_matches

from pearlgate.engine.model.reference import Directory
from pearlgate.history.inspector.buffers import Buffered, Buffers
from pearlgate.journal.schema import tables
from pearlgate.journal.schema.standing import Problem
from pearlgate.journal.store.log import Log
from pearlgate.protocols import notes
from pearlgate.protocols.esesm.data import SEQUENCED_SIZE
from pearlgate.protocols.fix_fields import values_in
from pearlgate.protocols.link import Link, Now
from pearlgate.protocols.masking import mask_any, mask_fix
from pearlgate.protocols.meo.session import SYMBOL_LIST
from pearlgate.protocols.notes import Note

STRANGER_BYTES = 2048  # of each of a stranger's notes
_EXTRA_BYTES = 64 * 1024  # of garbled input and resent copies that one connection may journal
_SYMBOL_LIST_BYTES = 8 * 1024


class Recorder:
    """The recorder gathers the links' notes during a turn, and masks their secrets."""

    def __init__(
        self, directory: Directory, log: Log, now: Now, last_problems: dict[str, Problem]
    ) -> None:
        self.last_problems = dict(last_problems)  # by session
        self.unstored: set[str] = set()  # the sessions whose problem the next record takes
        self.buffers = Buffers()
        self._number_only: dict[str, list[bytes]] = {}  # this record's market data, by session
        self.pending: list[tuple[Link, Note, int, bool]] = []
        self._directory = directory
        self._log = log
        self._now = now
        self._serial = 0

    def add(self, link: Link, note: Note, commands: int) -> None:
        """`commands` is how many the turn has run so far."""
        if note.kind == notes.NUMBER_ONLY and link.session is not None:
            self._number_only.setdefault(link.session.name, []).append(note.data)
            return
        logged_in = link.session is not None
        note.data = _masked(link, note, logged_in)  # now, so that it counts in the link's share
        self.pending.append((link, note, commands, logged_in))

    def take(self, state: dict[str, object]) -> None:
        """Add the turn's notes to the tables of its record."""
        pending, self.pending = self.pending, []
        if self._number_only:
            self.buffers.market_data.add(self._log.end, self._number_only)
            self._number_only = {}
        rows: list[tables.Note] = []
        for link, note, commands, logged_in in pending:
            name = link.session.name if link.session is not None and logged_in else link.claimed
            name = name or self._attribute(link, note)
            ends = note.kind in (notes.CLOSED, notes.DROPPED)
            if note.is_login:
                self.end_problem(name, "logon")
            if name and note.is_last_problem:
                self.last_problems[name] = Problem(self._now.market, note.problem)
                if logged_in:
                    self.unstored.add(name)
            if not logged_in:
                if note.kind != notes.CLOSED:
                    buffer = "logons" if name else "strangers"
                    self._keep(buffer, link.protocol, note, name, link.address)
            elif buffer := _buffer_for(link, note):
                self._keep(buffer, link.protocol, note, name, None)
            else:
                more = note.unsent if ends else note.order_id
                rows.append(tables.Note(note.kind, name, commands, note.data, note.problem, more))
        if rows:
            state["notes"] = rows
        if self.unstored:
            state["last_problems"] = {n: self.last_problems[n] for n in sorted(self.unstored)}
            self.unstored = set()

    def end_problem(self, name: str, by: str) -> None:
        """Put the session's last problem in the past, since its cure may no longer be right."""
        problem = self.last_problems.get(name)
        if problem is not None and problem.ended_by not in (by, "logon"):
            self.last_problems[name] = Problem(problem.time, problem.text, by)
            self.unstored.add(name)

    def rename(self, names: dict[str, str]) -> None:
        self.last_problems = {names.get(n, n): each for n, each in self.last_problems.items()}
        self.unstored = {names.get(n, n) for n in self.unstored}
        self.buffers.rename(names)

    def note_handshake(self, port: str) -> None:
        problem = (
            f"a connection to the {port} port never finished its TLS handshake; turn TLS on in the "
            "client, and have it trust the exchange's certificate"
        )
        protocol = {"fix": "fix", "meo": "meo", "purge": "meo"}.get(port, "market_data")
        self._keep("strangers", protocol, Note(notes.DROPPED, b"", problem), "", None)

    def _attribute(self, link: Link, note: Note) -> str:
        """The session of a login that came to the wrong port, or nothing.

        With no session, only the operator will see the note, so it may name the nearest login.
        """
        given = note.unknown_login
        if not given:
            return ""
        is_fix = link.protocol == "fix"
        alike = [s for s in self._directory.sessions if (s.protocol in ("fix", "drop")) == is_fix]
        by_login = {each.login.upper(): each for each in alike}
        known = by_login.get(given.upper())
        if known is not None and not is_fix:
            link.claimed = known.name
            is_feed = known.protocol == "market_data"
            port = "a feed's retransmission port" if is_feed else f"the {known.protocol} port"
            note.problem = f"this login is for {port}; connect to that one"
            return known.name
        for close in get_close_matches(given[:64].upper(), by_login, n=1):
            note.problem += f" (the nearest is {by_login[close].login})"
        return ""

    def _keep(self, buffer: str, protocol: str, note: Note, name: str, peer: str | None) -> None:
        self._serial += 1
        times = self._now.market, self._now.real
        self.buffers.notes[buffer].append(
            Buffered(self._serial, self._log.end, times, name or None, protocol, peer, note)
        )


def _masked(link: Link, note: Note, logged_in: bool) -> bytes:
    data = note.data
    if note.kind in (notes.SENT, notes.RESENT):
        return data
    if note.kind == notes.REFUSED:  # the record has the request
        return b""
    data = data[: notes.LONGEST_NOTE if logged_in else STRANGER_BYTES]
    if note.kind == notes.UNREAD or link.protocol != "fix":
        return mask_any(data)
    return mask_fix(data)


def _buffer_for(link: Link, note: Note) -> str:
    """Name the buffer for a logged-in session's note, or return nothing if it is journaled."""
    if note.kind in (notes.UNREAD, notes.RESENT):
        link.extra_bytes += len(note.data) + len(note.problem)
        if link.extra_bytes > _EXTRA_BYTES:
            return "resent" if note.kind == notes.RESENT else "garbled"
        # The journal has the symbol list once already, and every MEO client replays it each morning.
        is_long = note.kind == notes.RESENT and len(note.data) > _SYMBOL_LIST_BYTES
        if is_long and note.data.startswith(SYMBOL_LIST, SEQUENCED_SIZE):
            return "resent"
    elif note.kind in (notes.RECEIVED, notes.SENT) and not note.problem:
        if link.protocol == "fix":
            return "beats" if values_in(note.data).get(35) == "0" else ""
        return "beats" if note.data[2:] in (b"0", b"1") else ""
    return ""
