"""What the stream has yet to acknowledge to the primary, and the lease that each entry renews.

Trading's thread and the replication thread both send from here. If they do so at once, they send
the same entry, and only one of their tries can be stored.
"""

from collections import deque
from math import inf
from threading import Lock

from msgspec.structs import replace

from pearlgate.gateway.journal.store.record_file import HEADER_SIZE
from pearlgate.gateway.network.acknowledgement import OutputHold, lease_clock
from pearlgate.gateway.replication.entries import PIECE_BYTES, Batch, Entry, pack_quickly, pieces
from pearlgate.gateway.replication.shared import Replication

_TRUSTED = 0.9  # of a lease, since a standby's clock may run faster


class Unstored:
    def __init__(self, shared: Replication, claim: Entry, hold: OutputHold) -> None:
        self.last = self.whole = claim  # the last entry stored, and the last that ends a record
        self.lease_seconds = shared.lease_seconds  # for the entries to come
        self.renewed_at = 0.0
        self._shared = shared
        self._hold = hold
        self._records: deque[tuple[int, bytes]] = deque()
        self._entries: deque[Entry] = deque()  # those of one batch
        self._batched = 0  # records, in those entries
        self._tried_at: float | None = None  # of the first of them
        self._is_closed = False
        self._lock = Lock()
        shared.status.offered = shared.status.stored = 0

    def add(self, position: int, payload: bytes) -> None:
        self._shared.status.offered += 1
        self._records.append((position, payload))

    def is_empty(self) -> bool:
        with self._lock:
            return not self._records and not self._entries

    def insert(self, entry: Entry) -> bool:
        """One that is to follow `last`, and to be sent at once. False if another has its place."""
        with self._lock:
            if self._entries or entry.sequence != self.last.sequence + 1:
                return False
            self._entries.append(entry)
            self._note_try()
            return True

    def next_entry(self, patience: float = inf) -> Entry | None:
        """To be sent at once. One that was tried comes again after `patience` seconds."""
        with self._lock:
            if self._is_closed or not (self._records or self._entries):
                return None
            if not self._entries:
                batch = self._take_batch()
                last = replace(self.last, lease_seconds=self.lease_seconds)
                self._entries.extend(pieces(batch, pack_quickly(batch), last))
                self._batched = len(batch.records)
            if self._tried_at is None:
                self._note_try()
            elif lease_clock() < self._tried_at + patience:
                return None
            return self._entries[0]

    def is_pending(self, entry: Entry) -> bool:
        return self.last.sequence < entry.sequence

    def on_stored(self, entry: Entry) -> None:
        shared = self._shared
        with self._lock:
            if self._is_closed or self._tried_at is None or not self.is_pending(entry):
                return
            shared.replica.advance(entry.end)  # before anyone is told
            self._entries.popleft()
            self.last, self.renewed_at, self._tried_at = entry, self._tried_at, None
            if entry.is_last_piece:
                self.whole = entry
                shared.status.stored += self._batched
                self._batched = 0
            shared.status.note("")
            self._hold.acknowledged = entry.end
            self._hold.lease_ends = _lease_ends(entry, self.renewed_at)

    def close(self) -> None:
        """The lease ends, and no answer that comes later can renew it."""
        with self._lock:
            self._is_closed, self._hold.lease_ends = True, 0

    def _note_try(self) -> None:
        """A lease runs from the first try, which may be stored. A shorter one counts at once."""
        self._tried_at = lease_clock()
        ends = _lease_ends(self._entries[0], self._tried_at)
        self._hold.lease_ends = min(self._hold.lease_ends, ends)

    def _take_batch(self) -> Batch:
        start = end = self._records[0][0]
        records: list[bytes] = []
        while self._records and self._records[0][0] == end:
            if records and end - start + len(self._records[0][1]) > PIECE_BYTES:
                break
            records.append(self._records.popleft()[1])
            end += HEADER_SIZE + len(records[-1])
        return Batch(self.last.end, start, records)


def _lease_ends(entry: Entry, tried_at: float) -> float:
    return tried_at + _TRUSTED * entry.lease_seconds
