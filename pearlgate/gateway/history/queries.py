"""Today's orders and trades to query, open or not, without holding the day in memory.

This is a throwaway SQLite copy of the journal's tables. It catches up only when it is asked
something, so trading never pays for it.
"""

import asyncio
import json
import sqlite3
import time
from operator import itemgetter
from typing import Any

import msgspec

from pearlgate.gateway.history.event_text import COLUMNS, describe_event
from pearlgate.gateway.journal.recovery.state import State
from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.log import Log
from pearlgate.gateway.journal.tables.changes import EVERYONE
from pearlgate.gateway.journal.tables.rows import full_progress, full_terms

_SLICE_SECONDS = 0.002  # of catching up, between which trading goes on
_STREAM_GRACE = 60 * 10**9  # in which a stream can still send the last events of a day gone by

# The columns to filter on or to show. The whole row is kept beside them, packed.
_COLUMNS = {
    "terms": [
        *("id", "session", "firm", "symbol", "accepted_at", "mpid", "client_id", "sell", "marking"),
        *("price", "size", "order_type", "tif", "capacity", "account", "purge_group"),
    ],
    "progress": [
        *("id", "leaves", "executed", "executed_value", "cancel_code", "working_price"),
        *("routed", "queued"),
    ],
}
_IN_FULL = {"terms": full_terms, "progress": full_progress}
_PICKERS = {name: itemgetter(*map(COLUMNS[name].index, _COLUMNS[name])) for name in _COLUMNS}
_SCHEMA = f"""
    pragma journal_mode = off;
    create table terms (id integer primary key, {",".join(_COLUMNS["terms"][1:])}, packed_terms);
    create table progress (id integer primary key, {",".join(_COLUMNS["progress"][1:])}, packed);
    create table executions (
        id integer primary key, trade_id, order_id, client_id, price, size, liquidity, venue,
        secondary_id, nbbo_standing, time, first_size, latest_id, corrections, busted
    );
    create table events (
        id integer primary key, time, real_time, type, firm, order_id, data,
        symbol as (json_extract(data, '$.symbol')),
        session as (json_extract(data, '$.session')),
        mpid as (json_extract(data, '$.mpid')),
        client_id as (json_extract(data, '$.client_id'))
    );
    create index events_by_type on events (type);
    create index events_by_order on events (order_id);
    create index terms_by_client_id on terms (client_id);
    create index executions_by_trade on executions (trade_id);
    create index executions_by_order on executions (order_id);
    create view orders as
        select *, case when leaves then 'open' when cancel_code = '' then 'filled'
                       else 'cancelled' end as status,
            (select json_extract(data, '$.why') from events where order_id = terms.id
             and type = 'order' and json_extract(data, '$.event') = 'cancelled') as why
        from terms join progress using (id);
    create view fills as
        select executions.*, session, firm, mpid, symbol, sell
        from executions join terms on terms.id = order_id;
"""

_ADD_EVENT = "insert into events values (?, ?, ?, ?, ?, ?, ?)"

# A key that starts with "not " excludes its value.
Filters = dict[str, str | int | None]


class History:
    def __init__(self, log: Log, state: State) -> None:
        """Of the days before the one that `state` is in, only the audit trail is wanted."""
        self._log = log
        self._position, self._last_event = state.day_start
        self._day_began = self._last_event
        self._lock = asyncio.Lock()
        self._db = sqlite3.connect("")  # a temporary file
        self._db.row_factory = sqlite3.Row
        self._db.executescript(_SCHEMA)

    async def orders(self, filters: Filters, after: int, limit: int) -> list[sqlite3.Row]:
        await self._catch_up()
        where, values = _where(filters)
        query = f"select * from orders where id > ? {where} order by id limit ?"
        return self._db.execute(query, [after, *values, limit]).fetchall()

    async def fills(
        self, filters: Filters, firm: str | None, after: int, limit: int
    ) -> list[sqlite3.Row]:
        """The sides that `firm` may see, of the trades in which one of those passes the filters."""
        await self._catch_up()
        where, values = _where(filters | {"firm": firm})
        visible, firms = _where({"firm": firm})
        query = f"""
            select * from fills where trade_id in (
                select distinct trade_id from fills where trade_id > ? {where}
                order by trade_id limit ?
            ) {visible} order by trade_id
        """
        return self._db.execute(query, [after, *values, limit, *firms]).fetchall()

    async def events(
        self, filters: Filters, firm: str | None, after: int, limit: int
    ) -> list[sqlite3.Row]:
        await self._catch_up()
        if filters and filters.get("type") != "audit":  # a list is of today's
            after = max(after, self._day_began)
        where, values = _where(filters)
        query = f"""
            select * from events where id > ? {where} and (? is null or firm in (?, ?))
            order by id limit ?
        """
        return self._db.execute(query, [after, *values, firm, firm, EVERYONE, limit]).fetchall()

    async def last_event(self) -> int:
        await self._catch_up()
        return self._last_event

    async def trade(self, trade_id: int) -> list[sqlite3.Row]:
        """Its sides as of the journal's very end, for a caller that is about to act on them."""
        await self._catch_up()
        while self._position < self._log.end:
            self._copy_next()
        query = "select * from fills where trade_id = ? order by id"
        return self._db.execute(query, [trade_id]).fetchall()

    def sale_besides(self, trade_id: int, ticker: str, start: int, end: int) -> list[int]:
        """The price, size and id of the latest other trade that stands between two times."""
        query = """
            select price, size, trade_id from fills
            where symbol = ? and trade_id != ? and not busted and time >= ? and time < ?
            order by id desc limit 1
        """
        return list(self._db.execute(query, [ticker, trade_id, start, end]).fetchone() or [])

    def rows_of(self, order_id: int) -> tuple[list[Any], list[Any]]:
        """An order's terms and progress, as the journal has them."""
        query = "select packed_terms, packed from orders where id = ?"
        terms, progress = map(
            msgspec.msgpack.decode, self._db.execute(query, [order_id]).fetchone()
        )
        return terms, progress

    def close(self) -> None:
        self._db.close()

    async def _catch_up(self) -> None:
        async with self._lock:
            end, rest_at = self._log.end, time.monotonic() + _SLICE_SECONDS
            while self._position < end:
                self._copy_next()
                if time.monotonic() > rest_at:
                    await asyncio.sleep(0)
                    rest_at = time.monotonic() + _SLICE_SECONDS
            self._db.commit()

    def _copy_next(self) -> None:
        _, payload, self._position = next(self._log.scan(self._position))
        record = records.decode(payload)
        tables, db = record.tables(), self._db
        if "new_day" in tables:
            for table in ("terms", "progress", "executions"):
                db.execute(f"delete from {table}")
            self._day_began = self._last_event
            query = "delete from events where type != 'audit' and real_time < ?"
            db.execute(query, [record.real_time - _STREAM_GRACE])
        for table, pick in _PICKERS.items():
            marks = ",".join("?" * (len(_COLUMNS[table]) + 1))
            rows = (
                (*pick(_IN_FULL[table](row)), records.encode(row)) for row in tables.get(table, [])
            )
            db.executemany(f"replace into {table} values ({marks})", rows)
        db.executemany(
            "insert into executions values (?1,?2,?3,?4,?5,?6,?7,?8,?9,?10,?11,?6,?1,0,0)",
            ((*[*row, 0][:10], record.market_time) for row in tables.get("executions", [])),
        )
        db.executemany(
            "update executions set latest_id = ?1, corrections = ?4, busted = ?5, price = ?6, "
            "size = ?7 where trade_id = ?2 and order_id = ?3",
            tables.get("adjustments", []),
        )
        for row in tables.get("events", []):
            self._last_event += 1
            times = (record.market_time, record.real_time)
            db.execute(_ADD_EVENT, (self._last_event, *times, *self._event(row)))

    def _event(self, row: list[Any]) -> tuple[str, str | None, int | None, str]:
        query = "select firm, session, mpid, symbol from terms where id = ?"
        kind, firm, about = describe_event(
            row, lambda order_id: self._db.execute(query, [order_id]).fetchone()
        )
        return kind, firm, about.get("order_id"), json.dumps(about)


def _where(filters: Filters) -> tuple[str, list[str | int]]:
    """The keys are column names from our own code; only the values come from a client."""
    given = {column: value for column, value in filters.items() if value is not None}
    return "".join(f" and {column} = ?" for column in given), list(given.values())
