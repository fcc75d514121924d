"""Orders and markets as journal rows. A later release may add columns at the end, and nowhere else."""

from typing import Any, Final

from pearlgate.engine.market.market import Market
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.reference import Symbol
from pearlgate.engine.model.venues import Quote

# fmt: off
# A terms row is the order id, session, firm and ticker, then these.
TERMS: Final = [
    "accepted_at", "mpid", "client_id", "sell", "marking", "price", "size", "order_type", "tif",
    "expiry", "displayed", "sliding", "post_only", "iso", "retail", "attribution", "min_qty",
    "min_qty_type", "max_floor", "display_range", "peg_offset", "stp_level", "stp_action",
    "stp_group", "routing", "strategy", "collar", "must_set_nbbo", "must_set_nbbo_with_size",
    "capacity", "original_capacity", "account", "clearing_account", "locate_account", "purge_group",
]
# A progress row is the order id, then these.
PROGRESS: Final = [
    "leaves", "executed", "executed_value", "cancel_code", "working_price", "shown_price", "stamp",
    "ceiling", "reach", "shown_size", "shown_stamp", "secondary_id",
]


def terms_row(o: Order) -> list[object]:
    return [
        o.id, o.session.name, o.session.firm, o.symbol.ticker,
        o.accepted_at, o.mpid, o.client_id, o.sell, o.marking, o.price, o.size, o.order_type, o.tif,
        o.expiry, o.displayed, o.sliding, o.post_only, o.iso, o.retail, o.attribution, o.min_qty,
        o.min_qty_type, o.max_floor, o.display_range, o.peg_offset, o.stp_level, o.stp_action,
        o.stp_group, o.routing, o.strategy, o.collar, o.must_set_nbbo, o.must_set_nbbo_with_size,
        o.capacity, o.original_capacity, o.account, o.clearing_account, o.locate_account,
        o.purge_group,
    ]


def progress_row(o: Order) -> list[object]:
    return [
        o.id,
        o.leaves, o.executed, o.executed_value, o.cancel_code, o.working_price, o.shown_price,
        o.stamp, o.ceiling, o.reach, o.shown_size, o.shown_stamp, o.secondary_id,
    ]
# fmt: on


def fill_order(order: Order, terms: list[object], progress: list[object]) -> None:
    """A column that an older release did not write keeps its default."""
    columns = zip(["id", *TERMS], terms[:1] + terms[4:], strict=False)
    for name, value in [*columns, *zip(PROGRESS, progress[1:], strict=False)]:
        setattr(order, name, value)


def symbol_row(symbol: Symbol) -> list[object]:
    return [symbol.ticker, symbol.id, symbol.engine, symbol.primary, symbol.lot, symbol.test]


def market_row(market: Market) -> list[object]:
    quotes = [quote.row() for quote in market.away.quotes.values()]
    return [market.last_price, market.last_size, quotes]


def fill_market(market: Market, row: list[Any]) -> None:
    market.record_sale(row[0], row[1])
    for quote in row[2]:
        market.away.set(Quote(*quote))
