"""Copying the journal's records into the history's file, in a thread or in a child process."""

import json
import os
import sqlite3
from array import array
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from pearlgate.errors import UserError
from pearlgate.history.audit_text import kind_of
from pearlgate.history.client_ids import RENAMING, cancel_ids
from pearlgate.history.sqlite.database import Unfit, filling_unnamed
from pearlgate.journal.schema.events import AuditNotice, Event, OrderEvent, order_id_of
from pearlgate.journal.schema.identities import Renamed
from pearlgate.journal.schema.orders import Adjustment, Execution, Progress, Terms
from pearlgate.journal.schema.record import Record, tables_reader
from pearlgate.journal.schema.tables import Tables
from pearlgate.journal.store import day_files, records
from pearlgate.journal.store.day_files import closed_days, day_at, position_at, start_of
from pearlgate.journal.store.log import Log
from pearlgate.journal.store.record_file import HEADER_SIZE

_BATCH_BYTES = 4 << 20  # of the journal, in one transaction
_AUDIT_BYTES = 8 << 20  # of earlier days, after which today gets its turn
_BLOCK_EVENTS = 256
_STREAM_GRACE = 60 * 10**9  # in which a stream can still send the last events of a day gone by
_NOTICE_KEYS = ("symbol", "session", "mpid", "client_id", "request", "order_id", "kind", "name")

Row = list[Any]


class Cursor(NamedTuple):
    position: int
    last_record: int
    last_header: bytes  # it has the record's checksum, and so tells one journal from another
    events: int
    day_began: int  # the events before today's


_read_tables = tables_reader(
    ["new_day", "opening", "renamed", "terms", "progress", "executions", "adjustments", "events"]
)
_read_events = tables_reader(["events"])
_count_events = tables_reader(["opening", "events"], packed=["events"])


def cursor_of(db: sqlite3.Connection) -> Cursor:
    row = db.execute("select * from cursor").fetchone()
    if row is None or list(map(type, row)) != [int, int, bytes, int, int]:
        raise Unfit("it does not say how far it has read")
    return Cursor(*row)


def check(db: sqlite3.Connection, directory: Path, end: int) -> None:
    """Raises unless the file is a copy of this journal, up to some record before `end`."""
    cursor = cursor_of(db)
    with closing(Log(directory, read_only=True)) as log:
        try:
            header = log.read_part(cursor.last_record, HEADER_SIZE)
        except UserError:
            header = None
    if cursor.position > end or header != cursor.last_header:
        raise Unfit("it does not fit the journal")


def skip_to_day(db: sqlite3.Connection, directory: Path, today: int) -> None:
    """Move on to today. Only the audit trail of the days passed over will be read, and later."""
    cursor = cursor_of(db)
    reached = day_at(cursor.position)
    if reached >= today:
        return
    days = [
        (day, cursor.position, cursor.events) if day == reached else (day, start_of(day), 0)
        for day in closed_days(directory)
        if reached <= day < today
    ]
    with _transaction(db):
        db.executemany("replace into unread_days values (?, ?, ?)", days)
        db.execute("update cursor set position = ?", [start_of(today)])


def backlog(directory: Path, position: int, end: int) -> int:
    return sum(stop - start for start, stop in _spans(directory, position, end))


def unread_bytes(db: sqlite3.Connection, directory: Path) -> int:
    days = db.execute("select day, position from unread_days").fetchall()
    return sum(backlog(directory, position, start_of(day + 1)) for day, position in days)


def copy(db: sqlite3.Connection, directory: Path, end: int) -> None:
    """Bring the file up to `end`, a position that the exchange has published."""
    with closing(Log(directory, read_only=True)) as log:
        reached = 0
        while reached < end:
            with _transaction(db):
                reached = copy_batch(db, log, end)


def copy_of_day(log: Log, number: int, renames: Sequence[Renamed]) -> sqlite3.Connection:
    """Copy one day into a file of its own, under today's names."""
    log.read(start_of(number))  # A file that has lost every record must not pass for a quiet day.
    reached, end = start_of(number), log.end_of(number)
    with filling_unnamed(log.path.parent) as db, _transaction(db):
        db.execute("update cursor set position = ?", [reached])
        while reached < end:
            reached = copy_batch(db, log, end)
        for renamed in renames:
            if renamed.position >= end:
                _rename_orders(db, renamed)
    return db


def copy_batch(db: sqlite3.Connection, log: Log, end: int) -> int:
    """Copy some records within the caller's transaction, and return the position reached."""
    cursor = cursor_of(db)
    batch, size, last, reached = _Batch(db, cursor), 0, 0, cursor.position
    for last, payload in _records(log, cursor.position, end):
        try:
            batch.add(records.decode(payload), day_at(last))
        except records.SHAPE_ERRORS:
            raise log.damaged(last) from None
        size += len(payload)
        reached = last + HEADER_SIZE + len(payload)
        if size >= _BATCH_BYTES:
            break
    if last:
        with records.readable(log, last):
            batch.write()
        header = log.read_part(last, HEADER_SIZE)
        values = Cursor(reached, last, header, batch.events, batch.day_began)
        db.execute("delete from cursor")
        db.execute("insert into cursor values (?, ?, ?, ?, ?)", values)
    elif reached < end:
        raise UserError(f"{log.path}: day {day_at(end)} is no longer kept")
    return reached


def copy_audit(db: sqlite3.Connection, directory: Path) -> None:
    """Read some more of the days that were passed over."""
    size = 0
    with closing(Log(directory, read_only=True)) as log, _transaction(db):
        for day, start, events in db.execute("select * from unread_days").fetchall():
            for position, payload in _records(log, start, start_of(day + 1)):
                if size >= _AUDIT_BYTES:
                    db.execute("replace into unread_days values (?, ?, ?)", [day, position, events])
                    return
                size += len(payload)
                with records.readable(log, position):
                    events = _add_audit_of(db, payload, day, events)
            db.execute("delete from unread_days where day = ?", [day])


def _add_audit_of(db: sqlite3.Connection, payload: bytes, day: int, events: int) -> int:
    record = records.decode(payload)
    tables = _count_events(record)
    if tables.opening is not None:
        events = tables.opening.events
    if b"audit" in payload:
        for event_id, event in enumerate(_read_events(record).events, events + 1):
            if isinstance(event, AuditNotice):
                _add_audit(db, event_id, day, record, event)
    return events + len(tables.events)


def _add_audit(
    db: sqlite3.Connection, event_id: int, day: int, record: Record, event: AuditNotice
) -> None:
    packed = records.encode((record.market_time, record.real_time, event))
    keys = record.market_time, kind_of(event.about), event.about["who"], event.about["target"]
    _write_rows(db, "audit", 8, [event_id, day, event.firm, *keys, packed])


@contextmanager
def _transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("begin immediate")
    with db:
        yield


def _spans(directory: Path, position: int, end: int) -> Iterator[tuple[int, int]]:
    """The part of each kept day that lies between two positions."""
    last = day_at(end)
    for day in closed_days(directory) if day_at(position) < last else ():
        if day_at(position) <= day < last:
            try:
                size = os.path.getsize(directory / day_files.closed_name(day))
            except FileNotFoundError:
                continue
            yield max(position, start_of(day)), position_at(day, size)
    yield max(position, start_of(last)), end


def _records(log: Log, start: int, end: int) -> Iterator[tuple[int, bytes]]:
    """All before `end` was written whole, so a record that is cut short is damaged, not torn."""
    for position, stop in _spans(log.path.parent, start, end):
        while position < stop:
            payload = log.read(position)
            yield position, payload
            position += HEADER_SIZE + len(payload)


def _rename_orders(db: sqlite3.Connection, renamed: Renamed) -> None:
    """An order's owner has today's names. Events keep theirs, and `selects` translates."""
    for column, names in ("session", renamed.sessions), ("firm", renamed.firms):
        if names:
            new_name = f"select value from json_each(?) where key = {column}"
            query = f"update owners set {column} = coalesce(({new_name}), {column})"
            db.execute(query, [json.dumps(names)])


def _owner_id(db: sqlite3.Connection, *names: str) -> int:
    """Return the number of a session, firm, symbol and MPID, which many orders share."""
    query = "select id from owners where (session, firm, symbol, mpid) = (?, ?, ?, ?)"
    add = "insert into owners values (null, ?, ?, ?, ?)"
    found = db.execute(query, names).fetchone()
    return int(found[0] if found else db.execute(add, names).lastrowid or 0)


def _write_rows(db: sqlite3.Connection, table: str, width: int, values: Row) -> None:
    """`values` are the rows end to end. A statement for each row would cost more than the row."""
    marks, start = f"({','.join('?' * width)})", 0
    for count in (64, 8, 1):
        statement, step = f"replace into {table} values {','.join([marks] * count)}", count * width
        while start + step <= len(values):
            db.execute(statement, values[start : start + step])
            start += step


class _Batch:
    """A batch gathers many records' rows, so that a short-lived order is written only once."""

    def __init__(self, db: sqlite3.Connection, cursor: Cursor) -> None:
        self.events, self.day_began = cursor.events, cursor.day_began
        self._db = db
        self._terms: dict[int, Terms] = {}
        self._progress: dict[int, Progress] = {}
        self._executions: list[tuple[Execution, int]] = []  # each with its time
        self._adjustments: list[Adjustment] = []
        self._first_ids: dict[int, str] = {}  # of the orders that it has seen accepted
        self._modifies: list[tuple[int, str]] = []  # each an order and a client id
        self._cancels: list[tuple[int, str]] = []
        self._obstacles: list[tuple[int, bytes]] = []
        self._notices: Row = []  # the rows of the SQL table, end to end
        self._block: list[tuple[int, int, list[Event]]] = []  # each record's times and events
        self._block_orders: list[int] = []  # one for each event, or 0

    def add(self, record: Record, day: int) -> None:
        tables = _read_tables(record)
        if tables.renamed is not None:
            self.write()
            _rename_orders(self._db, tables.renamed)
        if tables.new_day:
            self._begin_day(record, tables)
        for terms in tables.terms:
            self._terms[terms.id] = terms
        for progress in tables.progress:
            self._progress[progress.id] = progress
        for execution in tables.executions:
            self._executions.append((execution, record.market_time))
        self._adjustments += tables.adjustments
        self._cancels += cancel_ids(record)
        for start in range(0, len(tables.events), _BLOCK_EVENTS):
            self._add_events(record, day, tables.events[start : start + _BLOCK_EVENTS])

    def write(self) -> None:
        self._write_block()
        self._write_other_ids()
        db, encode, owners = self._db, records.encode, self._owners()
        # The driver binds a bytearray at once, but first looks for an adapter for bytes.
        terms: Row = []
        for t in self._terms.values():
            terms += t.id, owners[t.id], t.client_id, bytearray(encode(t))
        _write_rows(db, "terms", 4, terms)
        progress: Row = []
        for p in map(self._progress.__getitem__, sorted(self._progress)):
            status = "open" if p.leaves else "cancelled" if p.cancel_code else "filled"
            progress += p.id, owners.get(p.id), status, bytearray(encode(p))
        _write_rows(db, "progress", 4, progress)
        executions: Row = []
        for e, time in self._executions:
            executions += e.id, owners.get(e.order_id), e.trade_id, e.order_id, e.venue, time
            executions += bytearray(encode(e)), e.price, e.size, e.id, 0, 0
        _write_rows(db, "executions", 12, executions)
        db.executemany(
            "update executions set latest_id = ?, corrections = ?, busted = ?, price = ?, size = ? "
            "where trade_id = ? and order_id = ?",
            [
                (a.id, a.number, a.busted, a.price, a.size, a.trade_id, a.order_id)
                for a in self._adjustments
            ],
        )
        db.executemany("insert or ignore into obstacles values (?, ?)", self._obstacles)
        _write_rows(db, "notices", 5 + len(_NOTICE_KEYS), self._notices)
        self._terms, self._progress, self._executions = {}, {}, []
        self._adjustments, self._obstacles, self._notices = [], [], []

    def _owners(self) -> dict[int, int]:
        """Return the owner of each order that the batch touches."""
        owner_id = cache(partial(_owner_id, self._db))
        owners = {t.id: owner_id(t.session, t.firm, t.symbol, t.mpid) for t in self._terms.values()}
        earlier = {*self._progress, *(e.order_id for e, _ in self._executions)} - owners.keys()
        query = """
            select json_group_array(json_array(id, owner)) from terms
            where id in (select value from json_each(?))
        """
        (found,) = self._db.execute(query, [json.dumps([*earlier])]).fetchone()
        owners.update(json.loads(found))
        return owners

    def _add_events(self, record: Record, day: int, events: list[Event]) -> None:
        orders = self._block_orders
        for event_id, event in enumerate(events, self.events + 1):
            if isinstance(event, OrderEvent):
                orders.append(event.order_id)
                if event.what == "accepted":
                    self._first_ids[event.order_id] = event.client_id
                elif event.what in RENAMING:
                    self._modifies.append((event.order_id, event.client_id))
                elif event.obstacle is not None and event.what == "cancelled":
                    self._obstacles.append((event.order_id, records.encode(event.obstacle)))
                continue
            orders.append(order_id_of(event) or 0)
            if isinstance(event, AuditNotice):
                _add_audit(self._db, event_id, day, record, event)
            elif event.kind in ("alert", "reject"):
                packed = records.encode((record.market_time, record.real_time, event))
                keys = map(event.about.get, _NOTICE_KEYS)
                self._notices += event_id, event.kind, event.firm, record.market_time, *keys, packed
        self.events += len(events)
        self._block.append((record.market_time, record.real_time, events))
        if len(orders) >= _BLOCK_EVENTS:
            self._write_block()

    def _write_other_ids(self) -> None:
        """This comes before the terms are replaced. An order with one client id costs no row."""
        modified, first = {order_id for order_id, _ in self._modifies}, self._first_ids
        query = "select id, client_id from terms where id in (select value from json_each(?))"
        self._db.execute(f"insert into other_ids {query}", [json.dumps([*modified - first.keys()])])
        firsts = [(order_id, first[order_id]) for order_id in modified & first.keys()]
        rows = firsts + self._modifies + self._cancels
        _write_rows(self._db, "other_ids", 2, [value for row in rows for value in row])
        self._first_ids, self._modifies, self._cancels = {}, [], []

    def _write_block(self) -> None:
        if self._block:
            ids = self.events, self.events - len(self._block_orders) + 1
            _, real_time, _ = self._block[-1]
            orders = array("q", self._block_orders).tobytes()
            values = (*ids, real_time, orders, records.encode(self._block))
            self._db.execute("insert into event_blocks values (?, ?, ?, ?, ?)", values)
            self._block, self._block_orders = [], []

    def _begin_day(self, record: Record, tables: Tables) -> None:
        """The last day that had orders keeps its events and terms, for a stream that is behind."""
        self.write()
        db = self._db
        (first_order,) = db.execute("select min(id) from progress").fetchone()
        if first_order is None:
            query = "delete from event_blocks where last_id <= ? and real_time < ?"
            db.execute(query, [self.day_began, record.real_time - _STREAM_GRACE])
        else:
            db.execute("delete from event_blocks where last_id <= ?", [self.day_began])
            db.execute("delete from terms where id < ?", [first_order])
        db.execute("delete from owners where id not in (select owner from terms)")
        for table in ("other_ids", "progress", "obstacles", "executions", "notices"):
            db.execute(f"delete from {table}")
        if tables.opening is not None:
            self.events = tables.opening.events
        self.day_began = self.events
