"""The snapshot that a day's file opens with, so that a start needs no earlier day."""

from typing import Any

from pearlgate.engine.exchange import Exchange
from pearlgate.gateway.journal.recovery.state import State
from pearlgate.gateway.journal.tables.changes import counters_row
from pearlgate.gateway.journal.tables.risk_rows import all_counts, risk_state
from pearlgate.gateway.journal.tables.rows import market_row


def opening_of(exchange: Exchange, start_tables: dict[str, Any], events_before: int) -> State:
    """As the day's first command leaves the engine. `start_tables` are those that a start writes."""
    assert not exchange.orders.by_id, "every order ends with its day"
    markets = {ticker: each.market for ticker, each in exchange.listings.by_ticker.items()}
    latest: dict[str, Any] = start_tables | {
        "counters": counters_row(exchange),
        "secondary_ids": exchange.bus.secondary_ids,
        "day": [exchange.hours.day.ordinal, exchange.hours.step],
        "connected": sorted(exchange.auto_cancel.connected),
        "engines": exchange.faults.engines.rows(),
        "risk": risk_state(exchange),
    }
    windows, previous_orders = all_counts(exchange)
    return State(
        settings=latest.pop("settings"),
        last_problems=latest.pop("last_problems"),
        owed=latest.pop("owed"),
        latest=latest,
        markets={ticker: market_row(market) for ticker, market in markets.items()},
        volumes={ticker: each.volume.days for ticker, each in markets.items() if each.volume.days},
        windows=windows,
        previous_orders=previous_orders,
        events=events_before,
    )
