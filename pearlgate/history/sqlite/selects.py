"""The questions that the history's file answers."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from sqlite3 import Connection
from struct import pack
from typing import Any, NamedTuple

from msgspec.msgpack import Decoder
from msgspec.structs import asdict, replace

from pearlgate.engine.model.reference import HOUSE, SELF_SERVICE
from pearlgate.history.event_text import describe_event
from pearlgate.history.filters import Filter, values_of
from pearlgate.history.span import Span
from pearlgate.history.sqlite import paging
from pearlgate.history.sqlite.database import Unfit
from pearlgate.history.sqlite.indexer import cursor_of
from pearlgate.history.sqlite.paging import Filters
from pearlgate.history.why import why_text
from pearlgate.journal.schema.events import EVERYONE, Event, Obstacle, OrderEvent, order_id_of
from pearlgate.journal.schema.identities import Names, Renamed
from pearlgate.journal.schema.orders import Execution, Progress, Terms
from pearlgate.journal.store.records import SHAPE_ERRORS

Row = dict[str, Any]
SaleKinds = Callable[[str], list["SaleKind"]]  # for a ticker

_terms = Decoder(Terms).decode
_progress = Decoder(Progress).decode
_execution = Decoder(Execution).decode
_obstacle = Decoder(Obstacle).decode
_timed_event = Decoder(tuple[int, int, Event]).decode
_block = Decoder(list[tuple[int, int, list[Event]]]).decode
_WITH_OWNER = "cross join owners on owners.id = terms.owner"
_FILLS = f"""(
    select executions.*, session, firm, mpid, symbol, terms.packed as terms
    from executions cross join terms on terms.id = order_id {_WITH_OWNER}
)"""


class _Event(NamedTuple):
    id: int
    time: int
    real_time: int
    row: Event


class Viewer:
    """A viewer is the firm that asks for events, or the operator if `firm` is None.

    An event has the names of its time, and those may belong to someone else by now.
    """

    def __init__(self, firm: str | None, renames: Sequence[Renamed]) -> None:
        self.firm = firm
        self.firms = Names((each.events + 1, each.firms) for each in renames)
        self.sessions = Names((each.events + 1, each.sessions) for each in renames)

    def where(self, session: Filter = None) -> tuple[str, list[str | int]]:
        """Return SQL that selects the events that it may see, of these sessions if any are given."""
        text, values = "", list[str | int]()
        if self.firm is not None:
            name, values = _name_by_id(self.firms, self.firm)
            text = f" and firm in ('{EVERYONE}', {name})"
        if named := [_name_by_id(self.sessions, str(each)) for each in values_of(session)]:
            text += f" and session in ({', '.join(name for name, _ in named)})"
            values += [value for _, more in named for value in more]
        return text, values


def _name_by_id(names: Names, name: str) -> tuple[str, list[str | int]]:
    """Return SQL, and its parameters, for what today's name was at the event in each row."""
    earlier: list[str | int] = []
    for place, _ in names.steps:
        earlier += place, names.then(name, place - 1)
    return f"case {'when id < ? then ? ' * len(names.steps)}when 1 then ? end", [*earlier, name]


@contextmanager
def unpacking() -> Iterator[None]:
    """SQLite does not notice damage within a value."""
    try:
        yield
    except SHAPE_ERRORS as error:
        raise Unfit(f"a row makes no sense: {error!r}") from None


def orders(db: Connection, filters: Filters, span: Span) -> list[Row]:
    page, values = paging.order_ids(filters, span)
    query = f"""
        select terms.packed, progress.packed, session, firm, status, obstacles.packed
        from ({page}) cross join progress using (id) cross join terms using (id)
        left join obstacles using (id) {_WITH_OWNER} order by terms.id {paging.direction(span)}
    """
    found = db.execute(query, values).fetchall()
    return [
        asdict(_terms(terms))
        | asdict(_progress(progress))
        | {"session": session, "firm": firm}
        | {"status": status, "why": obstacle and why_text(_obstacle(obstacle))}
        for terms, progress, session, firm, status, obstacle in found
    ]


def fills(db: Connection, filters: Filters, firm: str | None, span: Span) -> list[Row]:
    page, values = paging.trade_ids(db, filters | {"firm": firm}, span)
    visible, firms = paging.where({"firm": firm})
    query = f"""
        select * from {_FILLS} where trade_id in ({page}) {visible}
        order by trade_id {paging.direction(span)}, id
    """
    cursor = db.execute(query, [*values, *firms])
    names = [column[0] for column in cursor.description]
    return [_fill(dict(zip(names, row, strict=True))) for row in cursor.fetchall()]


def _fill(row: Row) -> Row:
    """The row has the price and size as they stand, and its packed execution has the first ones."""
    first, terms = _execution(row.pop("packed")), _terms(row.pop("terms"))
    at_first = {"first_price": first.price, "first_size": first.size}
    return asdict(first) | row | at_first | {"sell": terms.sell}


def last_execution(db: Connection) -> int:
    return db.execute("select max(id) from executions").fetchone()[0] or 0


class SaleKind(NamedTuple):
    least_size: int
    start: int
    end: int
    before: int = 2**63 - 1  # a trade id


@dataclass
class Trade:
    sides: list[Row]
    orders: dict[int, tuple[Terms, Progress]]  # each side's, under today's names
    sales: list[list[int]]  # for each kind: the price, size and id of the latest other trade


def trade(db: Connection, trade_id: int, kinds: SaleKinds, after: int) -> Trade:
    """Only the executions `after` that id are searched for sales. A self-service fill is none."""
    found = Trade(fills(db, {"trade_id": trade_id}, None, Span(limit=1)), {}, [])
    query = "select terms.packed, progress.packed from terms join progress using (id) where id = ?"
    for side in found.sides:
        terms, progress = db.execute(query, [side["order_id"]]).fetchone()
        named = replace(_terms(terms), session=side["session"], firm=side["firm"])
        found.orders[side["order_id"]] = named, _progress(progress)
    query = f"""
        select price, size, trade_id from {_FILLS} as sale
        where id > ? and symbol = ? and trade_id != ? and not busted
        and size >= ? and time >= ? and time < ? and trade_id < ?
        and not exists (
            select 1 from executions as side cross join terms on terms.id = side.order_id
            {_WITH_OWNER} where side.trade_id = sale.trade_id
            and owners.session = '{HOUSE}' and terms.client_id glob '{SELF_SERVICE}*'
        )
        order by id desc limit 1
    """
    if found.sides:
        symbol = found.sides[0]["symbol"]
        for kind in kinds(symbol):
            rows = db.execute(query, [after, symbol, trade_id, *kind]).fetchall()
            found.sales.append(list(rows[0]) if rows else [])
    return found


def stands(db: Connection, sale: list[int]) -> bool:
    """Say whether a trade still has this price and size. `sale` ends with its id."""
    sides = fills(db, {"trade_id": sale[2]}, None, Span(limit=1))
    return any(not row["busted"] and [row["price"], row["size"]] == sale[:2] for row in sides)


def notices(db: Connection, filters: Filters, viewer: Viewer, span: Span) -> list[Row]:
    """Today's alerts or rejects."""
    rest = dict(filters)
    span = paging.between_times(db, "notices", "id", rest, span)
    own, names = viewer.where(rest.pop("session", None))
    kind = "alert" if rest.pop("type") == "alert" else "reject"  # spelt out for the alerts' index
    where, values = paging.where(rest)
    query = (
        f"select id, packed from notices where type = '{kind}' {where} {own} {paging.within(span)}"
    )
    found = db.execute(query, [*values, *names]).fetchall()
    return _describe(db, [_Event(each, *_timed_event(packed)) for each, packed in found], viewer)


def audit(
    db: Connection, days: list[int], filters: Filters, viewer: Viewer, span: Span
) -> list[Row]:
    """A `target` finds the entries that have it as their whole target, or as a part of it."""
    where, values = paging.where({key: filters.get(key) for key in ("kind", "who")})
    for key, test in ("since", "time >= ?"), ("until", "time < ?"):
        if bound := values_of(filters.get(key)):
            where, values = f"{where} and {test}", [*values, *bound]
    if targets := [f"/{each}/" for each in values_of(filters.get("target"))]:
        tests = " or ".join(["instr('/' || target || '/', ?)"] * len(targets))
        where, values = f"{where} and ({tests})", [*values, *targets]
    own, names = viewer.where()
    query = f"""
        select id, packed from audit where day in (select value from json_each(?))
        {where} {own} {paging.within(span)}
    """
    found = db.execute(query, [json.dumps(days), *values, *names]).fetchall()
    return _describe(db, [_Event(each, *_timed_event(packed)) for each, packed in found], viewer)


def order_events(db: Connection, order_id: int, viewer: Viewer, span: Span) -> list[Row]:
    span, rows = span._replace(after=max(span.after, cursor_of(db).day_began)), list[Row]()
    query = f"""
        select first_id, packed from event_blocks
        where last_id > ? and first_id < ? and instr(orders, ?)
        order by last_id {paging.direction(span)}
    """
    with closing(db.execute(query, [span.after, span.before, pack("q", order_id)])) as blocks:
        for block in blocks:
            own = [e for e in _events_of(*block) if order_id_of(e.row) == order_id]
            rows += _describe(db, [e for e in span.in_order(own) if span.has(e.id)], viewer)
            if len(rows) >= span.limit:
                break
    return rows[: span.limit]


def next_events(db: Connection, viewer: Viewer, after: int, count: int) -> tuple[list[Row], int]:
    events: list[_Event] = []
    query = "select first_id, packed from event_blocks where last_id > ? order by last_id"
    with closing(db.execute(query, [after])) as blocks:
        for block in blocks:
            events += [each for each in _events_of(*block) if each.id > after]
            if len(events) >= count:
                return _describe(db, events, viewer), events[-1].id
    return _describe(db, events, viewer), max(after, cursor_of(db).events)


def _events_of(first_id: int, packed: bytes) -> Iterator[_Event]:
    for time, real_time, rows in _block(packed):
        for event_id, row in enumerate(rows, first_id):
            yield _Event(event_id, time, real_time, row)
        first_id += len(rows)


def _describe(db: Connection, events: list[_Event], viewer: Viewer) -> list[Row]:
    """Put the events into words, and leave out those that the viewer may not see."""
    # As one row, because SQLite gives up the interpreter for each, and trading may then keep it.
    query = f"""
        select json_group_array(json_array(terms.id, firm, session, mpid, symbol))
        from terms {_WITH_OWNER}
        where terms.id in (select value from json_each(?)) and firm = coalesce(?, firm)
    """
    ids = [event.order_id for *_, event in events if isinstance(event, OrderEvent)]
    (found,) = db.execute(query, [json.dumps(ids), viewer.firm]).fetchone()
    owners = {order_id: owner for order_id, *owner in json.loads(found)}
    rows = []
    for event_id, time, real_time, event in events:
        if isinstance(event, OrderEvent) and viewer.firm and event.order_id not in owners:
            continue
        kind, owner, about = describe_event(event, owners.__getitem__)
        if not isinstance(event, OrderEvent):
            owner = owner and viewer.firms.now(owner, event_id)
            if "session" in about:
                about = about | {"session": viewer.sessions.now(about["session"], event_id)}
        if viewer.firm is None or owner in (viewer.firm, EVERYONE):
            times = {"time": time, "real_time": real_time}
            rows.append({"id": event_id, "type": kind, **times, "firm": owner, "about": about})
    return rows
