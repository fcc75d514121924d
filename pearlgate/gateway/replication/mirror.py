"""A standby's journal, and what its records add up to, kept ready for a takeover."""

from contextlib import suppress

from pearlgate.errors import UserError
from pearlgate.gateway.journal.recovery.migration import open_to_write
from pearlgate.gateway.journal.recovery.snapshot import load_state
from pearlgate.gateway.journal.recovery.snapshotter import Snapshotter
from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.day_files import closed_name, day_at, start_of
from pearlgate.gateway.journal.store.record_file import HEADER_SIZE, DamagedJournal
from pearlgate.gateway.journal.store.retention import Retention
from pearlgate.gateway.replication.entries import EMPTY, Batch
from pearlgate.gateway.replication.replica import Replica
from pearlgate.gateway.runtime.garbage import paused_collector
from pearlgate.gateway.settings.schema import ExchangeSettings


class Mirror:
    """It writes only whole, acknowledged records, so its files are the primary's, byte for byte."""

    def __init__(self, replica: Replica, settings: ExchangeSettings, drops_tail: bool) -> None:
        self._replica = replica
        directory, sync = replica.directory, settings.sync == "always"
        self.log = open_to_write(directory, sync)
        if drops_tail and self.log.end > replica.position:
            self.log.close()
            replica.drop_unacknowledged()
            self.log = open_to_write(directory, sync)
        try:
            with paused_collector():
                self.state, self.covered = load_state(self.log)
        except BaseException:
            self.log.close()
            raise
        self._retention = Retention(self.log, settings.keep_days)
        self._snapshots = Snapshotter(self.log, self.covered, settings.snapshot_bytes)

    def add(self, batch: Batch, may_skip_days: bool = False) -> bool:
        """False if records before it are missing."""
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
        self.log.flush()
        self._replica.advance(self.log.end)
        return True

    def stop_snapshots(self) -> None:
        self._snapshots.close()

    def close(self) -> None:
        self.stop_snapshots()
        self.log.close()

    def _write(self, position: int, payload: bytes, follows: int, may_skip_days: bool) -> bool:
        log = self.log
        if position == log.end:
            log.append(payload)
            return True
        if position != start_of(day_at(position)) or not (follows == log.end or may_skip_days):
            return False
        closed, is_whole = log.path.with_name(closed_name(log.day)), EMPTY != log.end == follows
        log.begin_day(payload, day_at(position))
        self.state.unfinished = []
        if not is_whole:  # a part of a day would pass for all of it
            with suppress(OSError):
                closed.unlink()
        self._retention.delete_old_days()
        return True

    def _compare(self, position: int, payload: bytes) -> None:
        with suppress(DamagedJournal):
            if day_at(position) < self.log.day or self.log.read(position) == payload:
                return
        raise UserError(
            f"{self.log.place(position)} is not the stream's. To copy the stream afresh, "
            "give serve another --data-dir, or --fresh, which erases this one"
        )
