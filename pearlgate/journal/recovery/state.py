from typing import Any, NamedTuple

from msgspec import Raw
from msgspec.structs import replace

from pearlgate.engine.book.open_orders import RECENTLY_CLOSED
from pearlgate.engine.market.sales import WINDOW_SECONDS
from pearlgate.engine.model.table_changes import with_change
from pearlgate.journal.edits.renames import renamed_state
from pearlgate.journal.schema.identities import Names, Renamed
from pearlgate.journal.schema.orders import Terms
from pearlgate.journal.schema.record import Record, tables_reader
from pearlgate.journal.schema.standing import Window
from pearlgate.journal.schema.tables import KEYED, REPLACED, DayStart, State, Tables
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import start_of
from pearlgate.journal.store.index import Index
from pearlgate.journal.store.log import Log

_read_tables = tables_reader(packed=["executions", "adjustments", "events", "notes"])


class _Part(NamedTuple):
    """A long turn's record waits with its tables packed and no messages, as those take gigabytes."""

    terms: list[Terms]
    record: Record


class JournalState:
    """A `JournalState` holds the state and the index of sent messages, as of some record."""

    def __init__(self, state: State | None = None, index: Index | None = None) -> None:
        self.state = state or State(end=start_of(1))
        self.index = index or Index({})
        if self.state.has_day:
            self.index.day_start, self.index.has_day = self.state.day_start.position, True
        self._note_names()
        # The records of a turn that has not ended. The index counts them, but not the state.
        self.unfinished: list[_Part] = []

    def catch_up(self, log: Log) -> None:
        for position, payload, after in log.scan(self.state.end):
            with records.readable(log, position):
                self.add(records.decode(payload), position, after)

    def add(self, record: Record, position: int, after: int) -> None:
        tables, index = _read_tables(record), self.index
        if tables.renamed is not None:
            self.rename(tables.renamed)
        if tables.new_day:
            index.clear()
            index.day_start, index.has_day = position, True
        for sent in record.sent:
            index.add(sent.stream, sent.first, len(record.stored_for(sent)), position)
        if tables.unfinished is not None:
            alone = replace(record, commands=Raw(), sent=[], state=record.state.copy())
            self.unfinished.append(_Part(tables.terms, alone))
            return
        parts, self.unfinished = self.unfinished, []
        for part in parts:
            self._add_tables(_read_tables(part.record))
        self._add_tables(tables)
        self.state.end, self.state.market_time = after, record.market_time

    def rename(self, renamed: Renamed) -> None:
        self.state = renamed_state(self.state, renamed)
        self.index.rename(renamed.sessions)
        self._note_names()

    def _note_names(self) -> None:
        self.index.sessions = Names((each.position, each.sessions) for each in self.state.renames)

    def terms_of(self, order_id: int) -> Terms:
        """Return an open order's terms, which an unfinished turn may have changed."""
        for part in reversed(self.unfinished):
            for terms in part.terms:
                if terms.id == order_id:
                    return terms
        return self.state.terms[order_id]

    def _add_tables(self, tables: Tables) -> None:
        state = self.state = tables.opening or self.state
        if tables.new_day:
            state.fix_expected, state.closed, state.traded, state.sales = {}, {}, {}, {}
            state.first_unsent, state.unlisted = {}, {}
            state.day_start, state.has_day = DayStart(self.index.day_start, state.events), True
        state.events += len(tables.events)
        if tables.opening is not None:
            self._note_names()
            return  # it has all that the rest of its record would change
        for key, change in tables.settings_edits.items():
            state.settings[key] = with_change(state.settings[key], change)
        for name in tables.dropped_windows:
            state.windows.pop(name, None)
        for name, trades in tables.more_held.items():
            state.held.setdefault(name, []).extend(trades)
        for name in tables.whole:
            setattr(state, name, {})
        for name in REPLACED:
            if (value := getattr(tables, name)) is not None:
                setattr(state, name, value)
        for name in KEYED:
            if changes := getattr(tables, name):
                _merge(getattr(state, name), changes)
        if tables.running:  # a start by a release that did not say which it was clears the name
            state.release = tables.release
        self._add_orders(tables)
        self._add_windows(tables)
        self._add_sales(tables)

    def _add_orders(self, tables: Tables) -> None:
        state = self.state
        for terms in tables.terms:
            state.terms[terms.id] = terms
        for progress in tables.progress:
            if progress.leaves:
                state.progress[progress.id] = progress
                continue
            state.progress.pop(progress.id, None)
            terms = state.terms.pop(progress.id)
            closed = state.closed.setdefault(terms.session, [])
            closed.append((terms, progress))
            if len(closed) > RECENTLY_CLOSED:
                del closed[0]

    def _add_windows(self, tables: Tables) -> None:
        for name, added in tables.windows.items():
            moments = self.state.windows.setdefault(name, Window(added.span, [])).moments
            if moments and added.moments and moments[-1][0] == added.moments[0][0]:
                moments.pop()  # more messages at the same time
            moments += added.moments
            if moments and moments[len(moments) // 2][0] <= moments[-1][0] - added.span:
                del moments[: len(moments) // 2]

    def _add_sales(self, tables: Tables) -> None:
        for ticker, rows in tables.sales.items():
            seconds = self.state.sales.setdefault(ticker, {})
            for row in rows:
                seconds[row.second] = row
            if len(seconds) > WINDOW_SECONDS:
                del seconds[next(iter(seconds))]


def _merge(table: dict[str, Any], changes: dict[str, Any]) -> None:
    for key, value in changes.items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = value
