"""The snapshot that a day's file opens with, so that a start needs no earlier day."""

from typing import Any

from pearlgate.engine.exchange import Exchange
from pearlgate.journal.schema.tables import State
from pearlgate.journal.tables.changes import counters_row, day_row
from pearlgate.journal.tables.market_rows import engine_rows, market_row
from pearlgate.journal.tables.risk_rows import all_counts, risk_tables


def opening_of(exchange: Exchange, tables: dict[str, Any], events_before: int) -> State:
    """Return the state after a day's first command. `tables` are those that the engine lacks."""
    assert not exchange.orders.by_id, "every order ends with its day"
    markets = {ticker: each.market for ticker, each in exchange.listings.by_ticker.items()}
    markets |= exchange.listings.absent
    windows, previous_orders = all_counts(exchange)
    return State(
        events=events_before,
        counters=counters_row(exchange),
        secondary_ids=exchange.bus.secondary_ids,
        day=day_row(exchange),
        connected=dict.fromkeys(sorted(exchange.auto_cancel.connected), True),
        engines=engine_rows(exchange.faults.engines),
        markets={ticker: market_row(market) for ticker, market in markets.items()},
        volumes={ticker: each.volume.days for ticker, each in markets.items() if each.volume.days},
        windows=windows,
        previous_orders=previous_orders,
        **risk_tables(exchange),
        **tables,
    )
