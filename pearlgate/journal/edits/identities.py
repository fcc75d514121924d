"""Which firms and sessions of an edited configuration are those that the journal knows.

A session is its login within its firm, or failing that its name. A firm has three marks: its name,
its MPIDs and its logins. It is the same firm when it keeps something of at least two of them.

Whoever is no longer configured is remembered as absent, and may come back under any name. If
someone else takes its name meanwhile, it is given one that no configuration can have, such as
`ALPHA~1`. So a name in the journal's state always means exactly one identity.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import count
from typing import Any

from msgspec.structs import replace

from pearlgate.journal.schema.identities import Login, Roster
from pearlgate.settings.live import Owners

RETIRED = "~"

Marks = dict[tuple[str, str], list[str]]  # those that an old firm and a new one share


def roster_of(settings: dict[str, Any]) -> Roster:
    firms = settings.get("firms", [])
    return Roster(
        [firm["name"] for firm in firms],
        {mpid: firm["name"] for firm in firms for mpid in firm["mpids"]},
        {
            s["name"]: Login(s["firm"], s["protocol"], s.get("comp_id") or s["username"].upper())
            for s in settings.get("sessions", [])
        },
    )


def joined(absent: Roster, present: Roster) -> Roster:
    """Put the configured members after the absent, since a login belongs to its last holder."""
    return Roster(
        absent.firms + present.firms,
        absent.mpids | present.mpids,
        absent.sessions | present.sessions,
    )


def without(everyone: Roster, present: Roster) -> Roster:
    firms = set(present.firms)
    return Roster(
        [name for name in everyone.firms if name not in firms],
        {mpid: firm for mpid, firm in everyone.mpids.items() if mpid not in present.mpids},
        {name: each for name, each in everyone.sessions.items() if name not in present.sessions},
    )


def renamed_roster(roster: Roster, firms: dict[str, str], sessions: dict[str, str]) -> Roster:
    return Roster(
        [firms.get(name, name) for name in roster.firms],
        {mpid: firms.get(firm, firm) for mpid, firm in roster.mpids.items()},
        {
            sessions.get(name, name): replace(s, firm=firms.get(s.firm, s.firm))
            for name, s in roster.sessions.items()
        },
    )


def owners_in(roster: Roster) -> Owners:
    return {
        "firm": {name: name for name in roster.firms},
        "mpid": roster.mpids,
        "session": {name: each.firm for name, each in roster.sessions.items()},
    }


def login_of(session: Login) -> tuple[str, str]:
    """Return the session's port, and its login there. A drop copy shares the FIX port."""
    return "fix" if session.protocol == "drop" else session.protocol, session.login


def last_name(name: str) -> str:
    """Return a name as the configuration last had it, without any retirement mark."""
    return name.partition(RETIRED)[0]


class Match:
    """A match says who is who. Old names are the journal's, and new ones the configuration's."""

    def __init__(self, absent: Roster, last: Roster, new: Roster) -> None:
        """`last` is the last start's configuration, and `absent` has those who had gone by then."""
        old = joined(absent, last)
        marks = _shared_marks(old, last, new)
        firms, unclear = _match_firms(marks, set(last.firms))
        # The new name of each old one that has another now, retired ones too.
        self.firms = _renames(old.firms, set(new.firms), firms)
        self.sessions = _renames(old.sessions, new.sessions, _match_sessions(old, new, firms))
        # A firm's name, and why it cannot be told from another.
        self.unclear = [*unclear.items(), *_swapped_mpids(marks, firms)]
        # A firm that is gone and one that is new, with the single mark that they share.
        taken = set(firms.values())
        self.alike = {
            (was, now): shared[0]
            for (was, now), shared in marks.items()
            if was not in firms and now not in taken
        }


def _shared_marks(old: Roster, last: Roster, new: Roster) -> Marks:
    logins = {login_of(each): each.firm for each in old.sessions.values()}
    names, with_logins = set(new.firms), {each.firm for each in new.sessions.values()}
    had_logins = {each.firm for each in last.sessions.values()}
    had_logins |= {each.firm for each in old.sessions.values()} - set(last.firms)
    by_mpid = [(old.mpids[mpid], firm) for mpid, firm in new.mpids.items() if mpid in old.mpids]
    by_login = [
        (logins[login_of(s)], s.firm) for s in new.sessions.values() if login_of(s) in logins
    ]
    # A firm that has no session on either side, such as a sponsor, is known by all its MPIDs.
    by_login += [
        (was, now)
        for was, now in by_mpid
        if was not in had_logins and now not in with_logins
        if _mpids_of(old, was) == _mpids_of(new, now)
    ]
    by_name = [(name, last_name(name)) for name in old.firms if last_name(name) in names]
    marks: Marks = {}
    for mark, pairs in ("name", by_name), ("MPID", by_mpid), ("login", by_login):
        for pair in dict.fromkeys(pairs):
            marks.setdefault(pair, []).append(mark)
    return marks


def _mpids_of(roster: Roster, firm: str) -> set[str]:
    return {mpid for mpid, owner in roster.mpids.items() if owner == firm}


def _match_firms(marks: Marks, present: set[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The pairs with the most marks go first, and among those a firm that was not absent."""
    firms: dict[str, str] = {}
    unclear: dict[str, str] = {}
    for rank in (3, True), (3, False), (2, True), (2, False):
        taken = set(firms.values())
        pairs = [
            (was, now)
            for (was, now), shared in marks.items()
            if (len(shared), was in present) == rank and was not in firms and now not in taken
        ]
        olds, news = Counter(was for was, _ in pairs), Counter(now for _, now in pairs)
        for was, now in pairs:
            if olds[was] > 1:
                choices = " or ".join(each for other, each in pairs if other == was)
                unclear[last_name(was)] = f"it could now be {choices}"
            elif news[now] > 1:
                choices = " or ".join(last_name(each) for each, other in pairs if other == now)
                unclear[now] = f"it could be what was {choices}"
            else:
                firms[was] = now
    return firms, unclear


def _swapped_mpids(marks: Marks, firms: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Firms that have swapped all their MPIDs may as well have swapped their names and sessions."""
    moves = [pair for pair, shared in marks.items() if "MPID" in shared]
    gave, took = {was for was, _ in moves}, {now for _, now in moves}
    for was, now in firms.items():
        if "MPID" not in marks[was, now] and was in gave and now in took:
            yield now, "it has its own logins, but another firm's MPIDs in place of its own"


def _match_sessions(old: Roster, new: Roster, firms: dict[str, str]) -> dict[str, str]:
    """Nothing of a session ever passes to another firm."""
    by_login = {(firms.get(s.firm), login_of(s)): name for name, s in old.sessions.items()}
    sessions = {
        by_login[each.firm, login_of(each)]: name
        for name, each in new.sessions.items()
        if (each.firm, login_of(each)) in by_login
    }
    taken = set(sessions.values())
    for name, each in new.sessions.items():
        was = None if name in taken or name in sessions else old.sessions.get(name)
        if was is not None and firms.get(was.firm) == each.firm:
            sessions[name] = name
    return sessions


def _renames(old: Collection[str], new: Collection[str], same: dict[str, str]) -> dict[str, str]:
    renames, known = {was: now for was, now in same.items() if was != now}, set(old)
    for name in old:
        if name not in same and name in new:
            retired = (f"{name}{RETIRED}{number}" for number in count(1))
            renames[name] = next(each for each in retired if each not in known)
    return renames
