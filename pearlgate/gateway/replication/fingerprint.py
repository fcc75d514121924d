"""Keeping a node with outdated tokens, passwords or computer ids from becoming the primary.

The journal holds no secrets. Each entry of the stream has a fingerprint of the primary's instead:
one salted scrypt digest of them all, so that a guess is slow and must get every one of them right.

A difference alone does not say which side is outdated. So a start that changes or removes a secret
begins a new generation, and a node's directory records the last generation that it has matched.
Only a node that has matched the current one may bring other secrets: they must be a later edit.
"""

import hashlib
from collections.abc import Iterable
from functools import cache, partial

import msgspec

from pearlgate.gateway.replication.entries import Entry, Fingerprint
from pearlgate.journal.edits.identities import roster_of
from pearlgate.journal.schema.identities import Roster
from pearlgate.journal.schema.tables import State
from pearlgate.settings.schema import Settings

OUTDATED = (
    "this node will not take over, since its tokens, passwords or computer ids are not the last "
    "primary's, or it has a firm or session that was removed. Give it the primary's and start it "
    "again; or, to change them, restart the primary with this node's"
)
# Each guess takes 32 MiB.
_scrypt = partial(hashlib.scrypt, n=2**15, r=8, p=1, maxmem=2**26, dklen=16)


class Secrets:
    """It compares this node's secrets with a fingerprint, and makes the next fingerprint."""

    def __init__(self, settings: Settings) -> None:
        self._own: dict[str, object] = {"operator": settings.exchange.token}
        self._own |= {f"firms {each.name}": each.token for each in settings.firms}
        for each in settings.sessions:
            self._own[f"sessions {each.name}"] = [each.password, each.computer_id]
        self._scrypt = cache(_scrypt)

    def match(self, last: Entry, state: State) -> bool:
        """Compare them with the last primary's. We may have more holders, but none that it removed.

        Entries of format 2 have no fingerprint to differ from.
        """
        if last.fingerprint is None:
            return True
        holders = _holders(roster_of(state.setup.settings if state.setup else {}))
        if not holders <= self._own.keys() or (self._own.keys() - holders) & _holders(state.absent):
            return False
        return last.fingerprint.digest == self._digest(last, holders)

    def next_fingerprint(self, last: Entry, state: State) -> Fingerprint:
        """Return the fingerprint for the term that is to follow `last`."""
        generation = last.fingerprint.generation if last.fingerprint else 1
        return Fingerprint(
            self._digest(last, self._own), generation + (not self.match(last, state))
        )

    def _digest(self, last: Entry, holders: Iterable[str]) -> bytes:
        text = msgspec.msgpack.encode([(each, self._own[each]) for each in sorted(holders)])
        return self._scrypt(text, salt=last.journal_id.encode())


def _holders(roster: Roster) -> set[str]:
    firms = {f"firms {name}" for name in roster.firms}
    return {"operator"} | firms | {f"sessions {name}" for name in roster.sessions}
