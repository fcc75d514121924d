"""A file beside the journal that saves a restart from decoding all of the current day.

A snapshot is made from the journal alone, and names the bytes that it stands for by their checksum.
So it is only ever a shortcut: one that is missing, damaged or another journal's is passed over.
"""

import fcntl
import gc
import os
import sys
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path

import msgspec
import structlog
from zlib_ng.zlib_ng import crc32

from pearlgate.errors import UserError
from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.schema.tables import State
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import SNAPSHOT_NAME, day_at, start_of
from pearlgate.journal.store.flush_mark import read_mark
from pearlgate.journal.store.index import Index
from pearlgate.journal.store.log import Log
from pearlgate.journal.store.writeback import copy_in_steps

_MAGIC = b"PEARLGATE SNAPSHOT 3\n"
_OLDER = (b"PEARLGATE SNAPSHOT 1\n", b"PEARLGATE SNAPSHOT 2\n")

log = structlog.get_logger()


class _Snapshot(msgspec.Struct):
    journal_check: int  # the CRC-32 of the day's records up to the state's end
    state: State
    index: dict[str, list[list[int]]]


def load_state(journal: Log) -> tuple[JournalState, int]:
    """Return the journal's state, and the position up to which the snapshot stood for it."""
    path = journal.path.with_name(SNAPSHOT_NAME)
    snapshot = read(path)
    is_stale = snapshot is not None and day_at(snapshot.state.end) < journal.day
    if snapshot and not (
        start_of(journal.day) <= snapshot.state.end <= journal.end
        and journal.checksum(start_of(journal.day), snapshot.state.end, 0) == snapshot.journal_check
    ):
        snapshot = None
    journal_state = _state_of(snapshot, journal.day)
    covered = journal_state.state.end
    journal_state.catch_up(journal)
    # Only now, because a start that meets a damaged journal deletes nothing.
    if snapshot is None and path.is_file() and not journal.read_only:
        if not is_stale and not _is_older(path):
            log.warning("snapshot_discarded", file=str(path), detail="it does not fit the journal")
        path.unlink()
    return journal_state, covered


def take(directory: Path, end: int) -> None:
    """Bring the snapshot up to position `end` of the journal, which an exchange may be writing."""
    path = directory / SNAPSHOT_NAME
    with closing(Log(directory, read_only=True)) as journal:
        old = read(path)
        end = journal.end = min(journal.end, end)
        old = old if old and day_at(old.state.end) == day_at(end) else None
        journal_state = _state_of(old, day_at(end))
        start, check = (old.state.end, old.journal_check) if old else (start_of(day_at(end)), 0)
        journal_state.catch_up(journal)
        check = journal.checksum(start, journal_state.state.end, check)
    _write(path, records.encode(_Snapshot(check, journal_state.state, journal_state.index.rows())))


def _state_of(snapshot: _Snapshot | None, day: int) -> JournalState:
    """Without a snapshot, the day's first record has all that came before."""
    if snapshot is None:
        return JournalState(State(end=start_of(day)))
    return JournalState(snapshot.state, Index(snapshot.index))


def read(path: Path) -> _Snapshot | None:
    with suppress(OSError, msgspec.DecodeError):
        data = memoryview(path.read_bytes())
        payload = data[len(_MAGIC) + 4 :]
        if data[: len(_MAGIC) + 4] == _head(payload):
            return msgspec.msgpack.decode(payload, type=_Snapshot)
    return None


def _is_older(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_MAGIC)) in _OLDER
    return False


def _write(path: Path, payload: bytes) -> None:
    draft = path.with_suffix(".draft")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # a killed exchange's may still be at work
        try:
            file.truncate()
            file.write(_head(payload))
            copy_in_steps(BytesIO(payload), file, flushes=read_mark(path.parent) > 0)
            file.flush()
            draft.replace(path)
        except OSError:
            draft.unlink(missing_ok=True)  # the journal needs the room more
            raise


def _head(payload: bytes | memoryview) -> bytes:
    return _MAGIC + crc32(payload).to_bytes(4, "little")


if __name__ == "__main__":
    gc.disable()
    try:
        take(Path(sys.argv[1]), int(sys.argv[2]))
    except (OSError, UserError) as error:
        sys.exit(str(error))
