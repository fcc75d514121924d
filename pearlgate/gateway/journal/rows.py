"""Orders and markets as journal rows. A later release may add columns only at the end."""

from typing import Any, Final, TypeVar

from pearlgate.engine.market.market import Market
from pearlgate.engine.model.commands import Modify
from pearlgate.engine.model.events import Adjusted, Executed
from pearlgate.engine.model.order import Order
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.model.reference import Symbol
from pearlgate.engine.model.routes import Journey, Route
from pearlgate.engine.model.venues import Quote

Filled = TypeVar("Filled")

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
    "ceiling", "reach", "shown_size", "shown_stamp", "secondary_id", "shown_locking", "sweeps",
    "queued", "routed", "journey", "unvetted", "collar_rank", "market_price",
]
# A journey is its routes, then these. A route is its own fields, then any pending modify's.
_JOURNEY: Final = [
    "failed", "cancel_code", "cancel_id", "cancel_took", "canceller", "canceller_id", "route_only",
]
_ROUTE: Final = [
    "id", "venue", "price", "size", "auction", "asked", "due", "unanswered", "accepted",
]
_MODIFY: Final = [
    "client_id", "original_id", "size", "marking", "price", "min_qty", "max_floor",
    "locate_account", "tif", "expiry",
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
        o.stamp, o.ceiling, o.reach, o.shown_size, o.shown_stamp, o.secondary_id, o.shown_locking,
        o.sweeps, o.queued, o.routed, None if o.journey is None else _journey_row(o.journey),
        o.unvetted, None if o.collar_rank == UNBOUNDED else o.collar_rank, o.market_price,
    ]


def execution_row(e: Executed) -> list[object]:
    o = e.order
    return [e.id, e.trade_id, o.id, o.client_id, e.price, e.size, e.liquidity, e.venue, e.secondary_id]


def adjustment_row(e: Adjusted) -> list[object]:
    trade = e.command
    return [e.id, trade.trade_id, e.order.id, trade.number, trade.bust, trade.price, trade.size]


def market_row(m: Market) -> list[object]:
    s = m.status
    return [
        [quote.row() for quote in m.away.quotes.values()],
        m.last_price, m.last_size, m.prior_close, m.next_close,
        s.awaits_ipo, s.opened, s.closed_at_primary, s.halts, s.resumes_at, s.lower, s.upper,
        s.short_period,
    ]


def fill_market(m: Market, row: list[Any]) -> None:
    s = m.status
    (
        quotes,
        m.last_price, m.last_size, m.prior_close, m.next_close,
        s.awaits_ipo, s.opened, s.closed_at_primary, s.halts, s.resumes_at, s.lower, s.upper,
        s.short_period,
    ) = row[:13]
    for quote in quotes:
        m.away.set(Quote(*quote))
# fmt: on


def fill_order(order: Order, terms: list[Any], progress: list[Any]) -> None:
    """A column that an older release did not write keeps its default."""
    values = dict(zip(["id", *TERMS], terms[:1] + terms[4:], strict=False))
    values.update(zip(PROGRESS, progress[1:], strict=False))
    journey = values.pop("journey", None)
    for name, value in values.items():
        if value is not None:
            setattr(order, name, value)
    if journey is not None:
        order.journey = _fill(Journey(), _JOURNEY, journey[1:])
        order.journey.routes = [_route(order, own, modify) for own, modify in journey[0]]


def symbol_row(symbol: Symbol) -> list[object]:
    return [symbol.ticker, symbol.id, symbol.engine, symbol.primary, symbol.lot, symbol.test]


def _journey_row(journey: Journey) -> list[object]:
    routes = [
        [_row(route, _ROUTE), None if route.modify is None else _row(route.modify, _MODIFY)]
        for route in journey.routes
    ]
    return [routes, *_row(journey, _JOURNEY)]


def _route(order: Order, own: list[Any], modify: list[Any] | None) -> Route:
    route = _fill(Route(0, order, "", 0, 0, ""), _ROUTE, own)
    if modify is not None:
        request = Modify("modify", order.session, order.mpid, "", order.symbol)
        route.modify = _fill(request, _MODIFY, modify)
    return route


def _row(source: object, names: list[str]) -> list[object]:
    return [getattr(source, name) for name in names]


def _fill(target: Filled, names: list[str], row: list[Any]) -> Filled:
    for name, value in zip(names, row, strict=False):
        setattr(target, name, value)
    return target
