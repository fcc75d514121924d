"""Orders and markets as journal rows. A later release may add columns only at the end.

Most orders are plain, and their rows are compact: the first columns, and a few from which the rest
follow. `full_terms` and `full_progress` give any row in its full form.
"""

from typing import Any, Final, TypeVar

from pearlgate.engine.market.market import Market
from pearlgate.engine.market.sales import LatestSale, Sale
from pearlgate.engine.model.amendments import Modify
from pearlgate.engine.model.commands import Command, Request
from pearlgate.engine.model.events import Adjusted, Executed
from pearlgate.engine.model.order import Order, Route, RoutingState
from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.model.reference import Directory, Symbol
from pearlgate.engine.model.terms import NO_RARE_TERMS, RareTerms
from pearlgate.engine.model.values import NO_GROUP
from pearlgate.engine.model.venues import Quote
from pearlgate.gateway.journal.tables.table import Table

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
RARE_TERMS: Final = {
    "expiry", "attribution", "min_qty", "min_qty_type", "max_floor", "display_range", "peg_offset",
    "collar", "stp_level", "stp_action", "stp_group", "purge_group", "account", "clearing_account",
    "locate_account",
}
# A progress row is the order id, then these.
PROGRESS: Final = [
    "leaves", "executed", "executed_value", "cancel_code", "working_price", "displayed_price",
    "timestamp", "effective_limit", "allowed_price", "displayed_size", "displayed_timestamp",
    "secondary_id", "displayed_locking", "sweeps", "queued", "routed", "routing_state",
    "price_unchecked", "collar_rank", "market_price", "owes_price", "nbbo_standing",
    "stp_from_session",
]
_COMPACT_TERMS: Final = 19
_COMPACT_PROGRESS: Final = 10
# A routing state is its routes, then these. A route is its own fields, then any pending modify's.
_ROUTING: Final = [
    "failed", "cancel_code", "cancel_id", "cancel_took", "canceller", "canceller_id", "route_only",
    "next_cancel_code", "reported_price",
]
_ROUTE: Final = [
    "id", "venue", "price", "size", "auction", "asked", "due", "unanswered", "accepted",
]
_MODIFY: Final = [
    "client_id", "original_id", "size", "marking", "price", "min_qty", "max_floor",
    "locate_account", "tif", "expiry",
]


def add_command(table: Table, command: Command) -> None:
    if isinstance(command, Request):
        _add_request(table, command)
    else:
        table.add(command.row())


def _add_request(table: Table, request: Request) -> None:
    table.row(3).text(request.kind).text(request.session.name).data(request.source)


def add_terms(table: Table, o: Order) -> None:
    is_plain = o.rare is NO_RARE_TERMS
    t = table.row(_COMPACT_TERMS if is_plain else 4 + len(TERMS))
    t.number(o.id).text(o.session.name).text(o.session.firm).text(o.symbol.ticker)
    t.number(o.accepted_at).text(o.mpid).text(o.client_id).flag(o.sell).number(o.marking)
    t.number(o.price).number(o.size).text(o.order_type).text(o.tif)
    if is_plain:
        flags = int(o.displayed) | int(o.post_only) << 1 | int(o.iso) << 2 | int(o.retail) << 3
        flags |= int(o.must_set_nbbo) << 4 | int(o.must_set_nbbo_with_size) << 5
        t.number(flags).text(o.sliding).number(o.routing).number(o.strategy).text(o.capacity)
        t.text(o.original_capacity)
        return
    t.number(o.rare.expiry).flag(o.displayed).text(o.sliding).flag(o.post_only).flag(o.iso).flag(o.retail)
    t.number(o.rare.attribution).number(o.rare.min_qty).number(o.rare.min_qty_type).number(o.rare.max_floor)
    t.number(o.rare.display_range).number(o.rare.peg_offset).number(o.rare.stp_level).number(o.rare.stp_action)
    t.text(o.rare.stp_group).number(o.routing).number(o.strategy).number(o.rare.collar)
    t.flag(o.must_set_nbbo).flag(o.must_set_nbbo_with_size).text(o.capacity)
    t.text(o.original_capacity).text(o.rare.account).text(o.rare.clearing_account).text(o.rare.locate_account)
    t.text(o.rare.purge_group)


def add_progress(table: Table, o: Order) -> None:
    is_plain = _has_plain_progress(o)
    t = table.row(_COMPACT_PROGRESS if is_plain else 1 + len(PROGRESS)).number(o.id)
    t.number(o.leaves).number(o.executed).number(o.executed_value).text(o.cancel_code)
    t.number(o.working_price).number(o.displayed_price).number(o.timestamp).number(o.effective_limit)
    if is_plain:
        t.number(o.nbbo_standing)
        return
    t.number(o.allowed_price).number(o.displayed_size).number(o.displayed_timestamp).number(o.secondary_id)
    t.flag(o.displayed_locking).flag(o.sweeps).flag(o.queued).number(o.routed)
    t.other(None if o.routing_state is None else _routing_row(o.routing_state)).flag(o.price_unchecked)
    t.other(None if o.collar_rank == UNBOUNDED else o.collar_rank).number(o.market_price)
    t.flag(o.owes_price).number(o.nbbo_standing).flag(o.stp_from_session)


def _has_plain_progress(o: Order) -> bool:
    return (
        o.allowed_price == o.working_price and o.displayed_timestamp == o.timestamp
        and o.displayed_size == (o.leaves if o.displayed_price else 0)
        and o.secondary_id == 0 and o.routing_state is None and o.collar_rank == UNBOUNDED
        and o.market_price == 0
        and not (o.displayed_locking or o.sweeps or o.queued or o.price_unchecked)
        and not (o.owes_price or o.stp_from_session)
    )


def full_terms(row: list[Any]) -> list[Any]:
    if len(row) != _COMPACT_TERMS:
        return row
    flags, sliding, routing, strategy, capacity, original_capacity = row[13:]
    displayed, post_only, iso, retail, setter, size_setter = [bool(flags >> n & 1) for n in range(6)]
    return [
        *row[:13], 0, displayed, sliding, post_only, iso, retail, 0, 0, 0, 0, 0, 0, 0, 0, NO_GROUP,
        routing, strategy, 0, setter, size_setter, capacity, original_capacity, "", "", "", NO_GROUP,
    ]


def full_progress(row: list[Any]) -> list[Any]:
    if len(row) != _COMPACT_PROGRESS:
        return row
    leaves, working_price, displayed_price, timestamp = row[1], row[5], row[6], row[7]
    return [
        *row[:9], working_price, leaves if displayed_price else 0, timestamp, 0, False, False,
        False, 0, None, False, None, 0, False, row[9], False,
    ]


def add_execution(table: Table, e: Executed) -> None:
    t = table.row(10).number(e.id).number(e.trade_id).number(e.order.id).text(e.order.client_id)
    t.number(e.price).number(e.size).text(e.liquidity).text(e.venue).number(e.secondary_id)
    t.number(e.nbbo_standing)


def adjustment_row(e: Adjusted) -> list[object]:
    trade = e.command
    return [e.id, trade.trade_id, e.order.id, trade.number, trade.bust, trade.price, trade.size]


def market_row(m: Market) -> list[object]:
    s = m.status
    return [
        [quote.row() for quote in m.away.quotes.values()],
        m.last_sale.price, m.last_sale.size, m.prior_close, m.closing_sale.price,
        s.awaits_ipo, s.opened, s.closed_at_primary, s.halts, s.resumes_at, s.lower, s.upper,
        s.short_period, s.short_period_tomorrow, m.volume.today,
        _sale_row(m.last_sale), _sale_row(m.closing_sale),
    ]


def fill_market(m: Market, row: list[Any]) -> None:
    s = m.status
    (
        quotes,
        m.last_sale.price, m.last_sale.size, m.prior_close, m.closing_sale.price,
        s.awaits_ipo, s.opened, s.closed_at_primary, s.halts, s.resumes_at, s.lower, s.upper,
        s.short_period,
    ) = row[:13]
    # A shorter row knows no trade ids, so its sales stand as if from outside.
    older: list[Any] = [s.short_period, 0, [0, row[1], row[2], 0], [0, row[4], 0, 0]]
    s.short_period_tomorrow, m.volume.today, last, closing = row[13:17] or older
    _fill_sale(m.last_sale, last)
    _fill_sale(m.closing_sale, closing)
    for quote in quotes:
        m.away.set(Quote(*quote))
# fmt: on


def order_from(directory: Directory, terms: list[Any], progress: list[Any]) -> Order:
    """Its session must still be configured. A column that an older release lacks keeps its default."""
    terms, progress = full_terms(terms), full_progress(progress)
    order, rare = (
        Order(directory.session_named[terms[1]], directory.by_ticker(terms[3])),
        RareTerms(),
    )
    values = dict(zip(["id", *TERMS], terms[:1] + terms[4:], strict=False))
    values.update(zip(PROGRESS, progress[1:], strict=False))
    routing_state = values.pop("routing_state", None)
    for name, value in values.items():
        if value is not None:
            setattr(rare if name in RARE_TERMS else order, name, value)
    order.set_rare(rare)
    if routing_state is not None:
        order.routing_state = _fill(RoutingState(), _ROUTING, routing_state[1:])
        order.routing_state.routes = [
            _route(order, own, modify) for own, modify in routing_state[0]
        ]
    return order


def symbol_row(symbol: Symbol) -> list[object]:
    return [symbol.ticker, symbol.id, symbol.engine, symbol.primary, symbol.lot, symbol.test]


def _sale_row(sale: LatestSale) -> list[int]:
    return [sale.trade_id, sale.outside.price, sale.outside.size, sale.outside_after]


def _fill_sale(sale: LatestSale, row: list[int]) -> None:
    sale.trade_id, sale.outside, sale.outside_after = row[0], Sale(row[1], row[2], 0), row[3]


def _routing_row(routing_state: RoutingState) -> list[object]:
    routes = [
        [_row(route, _ROUTE), None if route.modify is None else _row(route.modify, _MODIFY)]
        for route in routing_state.routes
    ]
    return [routes, *_row(routing_state, _ROUTING)]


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
