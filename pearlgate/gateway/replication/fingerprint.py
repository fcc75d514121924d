"""Keeping a node with outdated tokens, passwords or computer ids from becoming the primary.

The journal holds no secrets. Each entry of the stream has a fingerprint of the primary's instead:
one salted scrypt digest of them all, so that a guess is slow and must get every one of them right.

A difference alone does not say which side is outdated. So a start that changes or removes a secret
begins a new generation, and a node's directory records the last generation that it has matched.
Only a node that has matched the current one may bring other secrets: they must be a later edit.
"""

import hashlib
from collections.abc import Iterable
from zlib import crc32

import msgspec

from pearlgate.gateway.journal.schema.standing import Setup
from pearlgate.gateway.replication.entries import Entry, Fingerprint
from pearlgate.gateway.settings.schema import Settings

OUTDATED = (
    "this node will not take over, since its tokens, passwords or computer ids are not the last "
    "primary's, or it has a firm or session that was removed. Give it the primary's and start it "
    "again; or, to change them, restart the primary with this node's"
)
_MOST_REMOVED = 1000  # since every entry carries them
_SCRYPT = {"n": 2**15, "r": 8, "p": 1, "maxmem": 2**26, "dklen": 16}  # 32 MiB for each guess


class Secrets:
    """This node's secrets, by holder, to compare with a fingerprint or to make the next."""

    def __init__(self, settings: Settings) -> None:
        self._own: dict[str, object] = {"operator": settings.exchange.token}
        self._own |= {f"firms {each.name}": each.token for each in settings.firms}
        for each in settings.sessions:
            self._own[f"sessions {each.name}"] = [each.password, each.computer_id]
        self._digests: dict[bytes, bytes] = {}

    def match(self, last: Entry, setup: Setup | None) -> bool:
        """`setup` is the last primary's, from the journal. This node may have more holders.

        Entries of format 2 have no fingerprint to differ from.
        """
        theirs, holders = last.fingerprint, _holders(setup)
        if theirs is None:
            return True
        if not set(theirs.removed).isdisjoint(map(_mark, self._own.keys() - holders)):
            return False
        return holders <= self._own.keys() and theirs.digest == self._digest(last, holders)

    def next_fingerprint(self, last: Entry, setup: Setup | None) -> Fingerprint:
        """For this node's term, which is to follow `last`."""
        theirs = last.fingerprint or Fingerprint(b"", 1, [])
        own = set(map(_mark, self._own))
        removed = [*theirs.removed, *map(_mark, sorted(_holders(setup)))]
        return Fingerprint(
            digest=self._digest(last, self._own),
            generation=theirs.generation + (not self.match(last, setup)),
            removed=[each for each in removed if each not in own][-_MOST_REMOVED:],
        )

    def _digest(self, last: Entry, holders: Iterable[str]) -> bytes:
        salt = last.journal_id.encode()
        text = msgspec.msgpack.encode([(each, self._own[each]) for each in sorted(holders)])
        if salt + text not in self._digests:
            self._digests[salt + text] = hashlib.scrypt(text, salt=salt, **_SCRYPT)
        return self._digests[salt + text]


def _holders(setup: Setup | None) -> set[str]:
    tables, kinds = setup.settings if setup else {}, ("firms", "sessions")
    return {"operator"} | {f"{k} {each['name']}" for k in kinds for each in tables.get(k, [])}


def _mark(holder: str) -> int:
    return crc32(holder.encode())
