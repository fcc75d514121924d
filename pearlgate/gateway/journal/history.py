"""Orders and trades to query, open or not, without holding the day in memory.

This is a throwaway SQLite copy of the journal's tables. It catches up only when it is asked
something, so trading never pays for it.
"""

import asyncio
import sqlite3
import time
from operator import itemgetter

from pearlgate.gateway.journal import records
from pearlgate.gateway.journal.log import FIRST, Log
from pearlgate.gateway.journal.rows import PROGRESS, TERMS

_SLICE_SECONDS = 0.002  # of catching up, between which trading goes on

_COLUMNS = {
    "terms": ["id", "session", "firm", "symbol", *TERMS],
    "progress": ["id", *PROGRESS],
    "executions": ["id", "trade_id", "order_id", "client_id", "price", "size", "liquidity", "time"],
}
# Only what is asked for is copied: SQLite refuses an integer over 63 bits, which MEO's other
# fields can hold, and a row of an older release lacks the newest columns.
_COPIED = {
    "terms": [
        *("id", "session", "firm", "symbol", "accepted_at", "mpid", "client_id", "sell", "marking"),
        *("price", "size", "order_type", "tif", "capacity", "account", "purge_group"),
    ],
    "progress": ["id", "leaves", "executed", "executed_value", "cancel_code", "working_price"],
    "executions": _COLUMNS["executions"],
}
_PICKERS = {table: itemgetter(*map(_COLUMNS[table].index, _COPIED[table])) for table in _COPIED}
_SCHEMA = """
    pragma journal_mode = off;
    create index terms_by_client_id on terms (client_id);
    create index executions_by_trade on executions (trade_id);
    create index executions_by_order on executions (order_id);
    create view orders as
        select *, case when leaves then 'open' when cancel_code = '' then 'filled'
                       else 'cancelled' end as status
        from terms join progress using (id);
    create view fills as
        select executions.*, session, firm, mpid, symbol, sell
        from executions join terms on terms.id = order_id;
"""

Filters = dict[str, str | int | None]


class History:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._position = FIRST
        self._lock = asyncio.Lock()
        self._db = sqlite3.connect("")  # a temporary file
        self._db.row_factory = sqlite3.Row
        for table, columns in _COPIED.items():
            self._db.execute(
                f"create table {table} (id integer primary key, {','.join(columns[1:])})"
            )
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

    def close(self) -> None:
        self._db.close()

    async def _catch_up(self) -> None:
        async with self._lock:
            end, rest_at = self._log.end, time.monotonic() + _SLICE_SECONDS
            for _, payload, after in self._log.scan(self._position):
                self._copy(records.decode(payload))
                self._position = after
                if after >= end:
                    break
                if time.monotonic() > rest_at:
                    await asyncio.sleep(0)
                    rest_at = time.monotonic() + _SLICE_SECONDS
            self._db.commit()

    def _copy(self, record: records.Record) -> None:
        tables = record.tables()
        for row in tables.get("executions", []):
            row.append(record.market_time)
        for table, columns in _COPIED.items():
            if table in tables:
                marks = ",".join("?" * len(columns))
                rows = map(_PICKERS[table], tables[table])
                self._db.executemany(f"replace into {table} values ({marks})", rows)


def _where(filters: Filters) -> tuple[str, list[str | int]]:
    """The keys are column names from our own code; only the values come from a client."""
    given = {column: value for column, value in filters.items() if value is not None}
    return "".join(f" and {column} = ?" for column in given), list(given.values())
