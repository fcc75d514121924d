"""What the journal's records add up to."""

from typing import Any

import msgspec
from msgspec import Raw

from pearlgate.engine.book.open_orders import RECENTLY_CLOSED
from pearlgate.engine.market.sales import WINDOW_SECONDS
from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.day_files import start_of
from pearlgate.gateway.journal.store.index import Index
from pearlgate.gateway.journal.store.log import Log

Row = list[Any]

_NOT_STATE = ("executions", "adjustments", "notes", "unfinished", "resumed")
_NO_ROWS = Raw(b"\x90")


class _Terms(msgspec.Struct, array_like=True, gc=False):
    """The row's first columns."""

    order_id: int
    session: str


class _Progress(msgspec.Struct, array_like=True, gc=False):
    """The row's first columns."""

    order_id: int
    leaves: int


unpack_row = msgspec.msgpack.Decoder(Row).decode
_unpack = msgspec.msgpack.Decoder().decode
_split_tables = msgspec.msgpack.Decoder(dict[str, Raw]).decode
_split_rows = msgspec.msgpack.Decoder(list[Raw]).decode
_skim_terms = msgspec.msgpack.Decoder(_Terms).decode
_skim_progress = msgspec.msgpack.Decoder(list[_Progress]).decode


class State(msgspec.Struct):
    """A snapshot and a day's opening are one of these, so a new field needs a default."""

    end: int = start_of(1)  # of the last record that is counted
    market_time: int = 0
    latest: dict[str, Any] = {}  # of the tables that are written whole
    fix_expected: dict[str, int] = {}
    markets: dict[str, Row] = {}
    settings: dict[str, Any] = {}
    traded: dict[str, Row] = {}
    sales: dict[str, dict[int, Row]] = {}  # by ticker, then second
    # An order's rows stay packed, since most are dropped again before anyone reads them.
    terms: dict[int, Raw] = {}
    progress: dict[int, Raw] = {}
    closed: dict[str, list[tuple[Raw, Raw]]] = {}  # by session
    events: int = 0
    day_start: tuple[int, int] = (start_of(1), 0)  # today's first record; the events before it
    has_day: bool = False  # whether any day has begun
    windows: dict[str, Row] = {}  # each with its span and its moments
    previous_orders: dict[str, Row] = {}
    first_unsent: dict[str, list[int]] = {}
    volumes: dict[str, Row] = {}
    last_problems: dict[str, Row] = {}
    owed: dict[str, Any] = {}


class JournalState:
    """The state and the index as of some record."""

    def __init__(self, state: State | None = None, index: Index | None = None) -> None:
        self.state = state or State()
        self.index = index or Index({})
        self.index.day_start, self.index.has_day = self.state.day_start[0], self.state.has_day
        # The tables of a turn that has not ended. The index counts its records, but not the state.
        self.unfinished: list[dict[str, Raw]] = []

    def catch_up(self, log: Log) -> None:
        for position, payload, after in log.scan(self.state.end):
            with records.readable(log, position):
                self.add(records.decode(payload), position, after)

    def add(self, record: records.Record, position: int, after: int) -> None:
        """The next record, which runs from `position` to `after`."""
        tables, index = _split_tables(record.state), self.index
        if "new_day" in tables:
            index.clear()
            index.day_start, index.has_day = position, True
        for sent in record.sent:
            index.add(sent.stream, sent.first, len(sent.messages), position)
        if "unfinished" in tables:
            self.unfinished.append(tables)
            return
        parts, self.unfinished = [*self.unfinished, tables], []
        for part in parts:
            self._add_tables(part)
        self.state.end, self.state.market_time = after, record.market_time

    def terms_of(self, order_id: int) -> Row:
        """Of an open order, which an unfinished turn may have changed."""
        for tables in reversed(self.unfinished):
            for row in _split_rows(tables.get("terms", _NO_ROWS)):
                if _skim_terms(row).order_id == order_id:
                    return unpack_row(row)
        return unpack_row(self.state.terms[order_id])

    def _add_tables(self, packed: dict[str, Raw]) -> None:
        events = len(_split_rows(packed.pop("events", _NO_ROWS)))
        if "opening" in packed:  # it has all that the rest of its record would change
            self.state = msgspec.msgpack.decode(packed["opening"], type=State)
            packed = {"new_day": Raw(records.encode(True))}
        terms, progress = packed.pop("terms", _NO_ROWS), packed.pop("progress", _NO_ROWS)
        tables = {name: _unpack(each) for name, each in packed.items() if name not in _NOT_STATE}
        state = self.state
        if tables.pop("new_day", False):
            state.fix_expected, state.closed, state.traded, state.sales = {}, {}, {}, {}
            state.first_unsent = {}
            state.day_start, state.has_day = (self.index.day_start, state.events), True
        state.events += events
        self._add_orders(terms, progress)
        self._add_sales(tables.pop("sales", {}))
        if "settings" in tables:
            kept = {} if "file_settings" in tables else state.settings  # a start writes them whole
            merged = kept | tables.pop("settings")
            state.settings = {key: table for key, table in merged.items() if table is not None}
        self._add_counts(tables)
        state.first_unsent.update(tables.pop("first_unsent", ()))
        state.volumes.update(tables.pop("volumes", ()))
        state.traded.update(tables.pop("traded", ()))
        state.fix_expected.update(tables.pop("fix_expected", ()))
        state.markets.update(tables.pop("markets", ()))
        state.last_problems.update(tables.pop("last_problems", ()))
        if "owed" in tables:
            owed = state.owed | tables.pop("owed")
            state.owed = {key: work for key, work in owed.items() if work is not None}
        state.latest.update(tables)

    def _add_orders(self, terms: Raw, progress: Raw) -> None:
        """Each row is copied, or it would keep its whole record in memory."""
        state = self.state
        for row in _split_rows(terms):
            state.terms[_skim_terms(row).order_id] = row.copy()
        for order, row in zip(_skim_progress(progress), _split_rows(progress), strict=True):
            if order.leaves:
                state.progress[order.order_id] = row.copy()
                continue
            state.progress.pop(order.order_id, None)
            own = state.terms.pop(order.order_id)
            closed = state.closed.setdefault(_skim_terms(own).session, [])
            closed.append((own, row.copy()))
            if len(closed) > RECENTLY_CLOSED:
                del closed[0]

    def _add_counts(self, tables: dict[str, Any]) -> None:
        state = self.state
        if tables.pop("counts_replaced", False):
            state.windows, state.previous_orders = {}, {}
        state.previous_orders.update(tables.pop("previous_orders", ()))
        for name, (span, added) in tables.pop("windows", {}).items():
            moments = state.windows.setdefault(name, [span, []])[1]
            if moments and added and moments[-1][0] == added[0][0]:
                moments.pop()  # more messages at the same time
            moments += added
            if moments and moments[len(moments) // 2][0] <= moments[-1][0] - span:
                del moments[: len(moments) // 2]

    def _add_sales(self, sales: dict[str, list[Row]]) -> None:
        for ticker, rows in sales.items():
            seconds = self.state.sales.setdefault(ticker, {})
            for row in rows:
                seconds[row[0]] = row
            if len(seconds) > WINDOW_SECONDS:
                del seconds[next(iter(seconds))]
