from contextlib import suppress

from pearlgate.errors import UserError
from pearlgate.gateway.replication.entries import EMPTY, Batch
from pearlgate.gateway.replication.replica import Replica
from pearlgate.gateway.replication.stream import RESEEDING
from pearlgate.journal.recovery.migration import open_to_write
from pearlgate.journal.recovery.snapshot import load_state
from pearlgate.journal.recovery.snapshotter import Snapshotter
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import closed_name, day_at, offset_at, start_of
from pearlgate.journal.store.record_file import HEADER_SIZE, DamagedJournal
from pearlgate.journal.store.retention import Retention
from pearlgate.runtime.garbage import paused_collector
from pearlgate.settings.schema import ExchangeSettings


class JournalCopy:
    """It writes a standby's journal, and keeps the state that the records add up to.

    It writes only whole, acknowledged records, so its files are the primary's, byte for byte.
    """

    def __init__(self, replica: Replica, settings: ExchangeSettings, is_copy: bool) -> None:
        """A journal that `is_copy` of the stream's loses what was never acknowledged."""
        self._replica = replica
        directory, sync = replica.directory, settings.sync == "always"
        self.log = open_to_write(directory, sync)
        if is_copy and self.log.end > replica.state.position:
            self.log.close()
            replica.drop_unacknowledged()
            self.log = open_to_write(directory, sync)
        try:
            with paused_collector():
                self.state, self.covered = load_state(self.log)
            if is_copy and self.log.end < replica.state.position:
                # A power cut took records that NATS had stored before this disk did.
                replica.record(replica.state._replace(position=self.log.end))
        except BaseException:
            self.log.close()
            raise
        self._retention = Retention(self.log, settings.keep_days)
        self.snapshots = Snapshotter(self.log, self.covered, settings.snapshot_bytes)

    def add(self, batch: Batch, may_skip_days: bool = False) -> bool:
        """Add a batch, or return False if records before it are missing."""
        position = batch.start
        for payload in batch.records:
            after = position + HEADER_SIZE + len(payload)
            if position < self.log.end:
                self._compare(position, payload)
            elif self._write(position, payload, batch.follows, may_skip_days):
                with records.readable(self.log, position):
                    self.state.add(records.decode(payload), position, after)
            else:
                return False
            position = after
        return True

    def save(self) -> None:
        """Flush what was added, and only then record the new position."""
        state = self._replica.state
        if self.log.end > state.position:
            self.log.flush()
            self._replica.record(state._replace(position=self.log.end, kind="copy"))

    def close(self) -> None:
        self.snapshots.close()
        self.log.close()

    def _write(self, position: int, payload: bytes, follows: int, may_skip_days: bool) -> bool:
        log = self.log
        if position == log.end:
            log.append(payload)
            return True
        if position != start_of(day_at(position)) or not (follows == log.end or may_skip_days):
            return False
        if day_at(follows) == log.day and follows < log.end:  # the stream's day ended sooner
            raise self._diverged(follows)
        closed, is_whole = log.path.with_name(closed_name(log.day)), EMPTY != log.end == follows
        log.begin_day(payload, day_at(position))
        self.state.unfinished = []
        if not is_whole:  # a part of a day would pass for all of it
            with suppress(OSError):
                closed.unlink()
        self._retention.delete_old_days()
        return True

    def _compare(self, position: int, payload: bytes) -> None:
        day = day_at(position)
        with suppress(DamagedJournal):
            is_deleted = day < self.log.day and day not in self.log.days()
            if is_deleted or self.log.read(position) == payload:
                return
        raise self._diverged(position)

    def _diverged(self, position: int) -> UserError:
        directory = self._replica.directory
        return UserError(
            f"{directory}: the stream does not have this journal's records from about byte "
            f"{offset_at(position)} of day {day_at(position)} on. If NATS lost them and another "
            "node went on without them, this is their only copy, so keep this directory; "
            f"pearlgate journal --data-dir {directory} lists them. To stand by for that node, give "
            f"serve a new --data-dir. To carry on from this directory instead, {RESEEDING}"
        )
