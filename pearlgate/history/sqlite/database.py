"""The history's SQLite file. It holds nothing that the journal lacks, so it can always be erased.

No commit waits for the disk, since a query would then wait too. A power cut can therefore tear
it, so it is trusted only until the machine next starts.
"""

import os
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pearlgate.engine.model.venues import PEARL
from pearlgate.journal.store.day_files import HISTORY_NAME, HISTORY_NAMES
from pearlgate.journal.store.writeback import steadily_flushed

VERSION = 7  # a file of any other version is rebuilt
_CLOCK_DRIFT = 2  # seconds; a larger step of the clock only costs a rebuild

_NEW_FILE = "pragma page_size = 16384; pragma synchronous = off; pragma journal_mode = {};"
# The columns are those to filter on. The rest of a row stays packed until it is asked for. Every
# index slows the copying, so one on `owner` stands for those on session, firm, symbol and MPID.
_SCHEMA = f"""
    begin;
    create table cursor (position, last_record, last_header, events, day_began);
    insert into cursor values (0, 0, x'', 0, 0);
    create table boot (time);
    create table unread_days (day integer primary key, position, events);
    create table terms (id integer primary key, owner integer, client_id, packed);
    create table other_ids (order_id integer, client_id); -- those of an order that `terms` may not have
    create index terms_by_client_id on terms (client_id);
    create index other_ids_by_client_id on other_ids (client_id);
    create table owners (id integer primary key, session, firm, symbol, mpid);
    create index owners_by_name on owners (symbol, session, mpid, firm);
    create table progress (id integer primary key, owner integer, status, packed);
    create index orders_by_owner on progress (owner, status);
    create table obstacles (id integer primary key, packed);
    create table executions (
        id integer primary key, owner integer, trade_id, order_id integer, venue, time, packed,
        price, size, latest_id, corrections, busted -- as the latest correction or bust left it
    );
    create index executions_by_trade on executions (trade_id);
    create index executions_by_owner on executions (owner, trade_id);
    create index executions_by_order on executions (order_id, trade_id);
    create index adjusted_executions on executions (trade_id) where busted or corrections;
    create index routed_executions on executions (trade_id) where venue != '{PEARL}';
    create table event_blocks (last_id integer primary key, first_id, real_time, orders, packed);
    create table notices (
        id integer primary key, type, firm, time,
        symbol, session, mpid, client_id, request, order_id, kind, name, packed
    );
    create index alerts on notices (id) where type = 'alert';
    create table audit (id integer primary key, day, firm, time, kind, who, target, packed);
    pragma user_version = {VERSION};
    commit;
"""
# The size limit is above what one batch writes, because cutting the log waits for the disk.
_SETTINGS = """
    pragma synchronous = off;
    pragma temp_store = memory;
    pragma secure_delete = off;
    pragma journal_size_limit = 8388608;
    pragma wal_autocheckpoint = 64;
    pragma cache_size = -8192;
"""
# These errors do not mean that the file is damaged.
_PASSING = {
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_NOMEM,
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_INTERRUPT,
}


class Unfit(Exception):
    """The file is damaged, or is not a copy of this journal."""


def connect(directory: Path, script: str = "") -> sqlite3.Connection:
    """Open a file that exists already."""
    address = f"{(directory / HISTORY_NAME).absolute().as_uri()}?mode=rw"
    db = sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False)
    try:
        db.executescript(script + _SETTINGS)
    except BaseException:
        db.close()
        raise
    return db


def create(directory: Path) -> sqlite3.Connection:
    for name in HISTORY_NAMES:
        (directory / name).unlink(missing_ok=True)
    os.close(os.open(directory / HISTORY_NAME, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
    boot = f"insert into boot values ({booted_at()});"
    return connect(directory, _NEW_FILE.format("wal") + _SCHEMA + boot)


def booted_at() -> float:
    return time.time() - time.monotonic()


def is_current(db: sqlite3.Connection) -> bool:
    """Say whether it has this release's tables, and the machine has run ever since it was made."""
    if db.execute("pragma user_version").fetchone()[0] != VERSION:
        return False
    same_boot = "select 1 from boot where abs(time - ?) < ?"
    return bool(db.execute(same_boot, [booted_at(), _CLOCK_DRIFT]).fetchall())


@contextmanager
def filling_unnamed(directory: Path) -> Iterator[sqlite3.Connection]:
    """Give a new database to fill, which stays open after the block.

    The file loses its name at once, so the system frees it however its process ends.
    """
    with ExitStack() as filling:
        with tempfile.NamedTemporaryFile(prefix=".day-", dir=directory) as file:
            db = sqlite3.connect(file.name, isolation_level=None)
            db.executescript(_NEW_FILE.format("off"))
            filling.enter_context(steadily_flushed(Path(file.name)))
        db.executescript(f"{_SCHEMA} pragma temp_store = memory; pragma cache_size = -8192;")
        yield db


def is_damage(error: Exception) -> bool:
    """Say whether a new file would help."""
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorcode", 0) & 0xFF not in _PASSING
    return isinstance(error, Unfit)
