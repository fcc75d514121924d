"""The tables and commands of formats 1 and 2, turned into today's. No other code knows them.

Format 1's rows are format 2's without some of the last columns. A migration copies them into
format 2's files as they are, so both come here as format 2, and a row's length tells them apart.
"""

from typing import Any

from pearlgate.engine.market.hours import Step
from pearlgate.engine.model.table_changes import audited_change
from pearlgate.journal.schema.orders import Progress, Route, RoutingState, Terms
from pearlgate.journal.schema.tables import Note
from pearlgate.protocols import notes

Old = dict[str, Any]

# fmt: off
_TERMS = [
    "id", "session", "firm", "symbol", "accepted_at", "mpid", "client_id", "sell", "marking",
    "price", "size", "order_type", "tif", "expiry", "displayed", "sliding", "post_only", "iso",
    "retail", "attribution", "min_qty", "min_qty_type", "max_floor", "display_range", "peg_offset",
    "stp_level", "stp_action", "stp_group", "routing", "strategy", "collar", "must_set_nbbo",
    "must_set_nbbo_with_size", "capacity", "original_capacity", "account", "clearing_account",
    "locate_account", "purge_group",
]
_PROGRESS = [
    "id", "leaves", "executed", "executed_value", "cancel_code", "working_price", "displayed_price",
    "timestamp", "effective_limit", "allowed_price", "displayed_size", "displayed_timestamp",
    "secondary_id", "displayed_locking", "sweeps", "queued", "routed", "routing_state",
    "price_unchecked", "collar_rank", "market_price", "owes_price", "nbbo_standing",
    "stp_from_session",
]
# A plain order had compact rows, from which its other columns follow.
_COMPACT_TERMS = [
    *_TERMS[:13], "flags", "sliding", "routing", "strategy", "capacity", "original_capacity",
]
_FLAGS = ["displayed", "post_only", "iso", "retail", "must_set_nbbo", "must_set_nbbo_with_size"]
_COMPACT_PROGRESS = [*_PROGRESS[:9], "nbbo_standing"]
# fmt: on
_SHORT_MARKET = 13  # columns
_SHORT_ADJUSTMENT = 10
_HANG_UPS = ("the client closed the connection", "the connection was lost")


def upgrade(old: Old) -> Old:
    """Take an old record's tables as plain values, and return what today's writer would store."""
    new = _standing(old)
    by_row = {"terms": _terms, "progress": _progress, "events": _event, "notes": _note}
    for name in by_row.keys() & old.keys():
        new[name] = [by_row[name](row) for row in old[name]]
    if "opening" in old:
        new["opening"] = _opening(old["opening"])
    return new


def upgrade_command(row: list[Any]) -> list[Any]:
    """A bust once took the latest sale of any size for the valid last sale as well."""
    if row[0] in ("bust", "correct") and len(row) == _SHORT_ADJUSTMENT:
        *_, last_print, _ = row
        return [*row, last_print]
    return row


def _event(row: list[Any]) -> list[Any]:
    """An audit entry had both versions of a list in full."""
    if row[0] == "audit":
        about = row[2]
        return [*row[:2], about | audited_change(about["key"], about["old"], about["new"])]
    return row if type(row[0]) is str else ["order", *row]


def _note(row: list[Any]) -> Note:
    """A client's own close was stored as a drop."""
    note = Note(*row)
    if note.kind == notes.DROPPED and note.problem.startswith(_HANG_UPS):
        note.kind = notes.CLOSED
    return note


def _opening(old: Old) -> Old:
    """No order is open when a day begins, but the same record may have closed some."""
    closed = {
        session: [(_terms(terms), _progress(progress)) for terms, progress in orders]
        for session, orders in old.get("closed", {}).items()
    }
    return _standing(old | old["latest"]) | {"closed": closed}


def _standing(old: Old) -> Old:
    """Upgrade the tables that an opening has too. Several were stored whole at each change."""
    new: Old = old | {"whole": []}
    if "markets" in old:
        new["markets"] = {ticker: _market(row) for ticker, row in old["markets"].items()}
    if "connected" in old:
        new["connected"] = dict.fromkeys(old["connected"], True)
        new["whole"] += ["connected"]
    if "file_settings" in old:
        new["whole"] += ["settings"]
    if old.get("counts_replaced"):
        new["whole"] += ["windows", "previous_orders"]
    if "risk" in old:
        risk = _risk(old["risk"], old.get("day"))
        new |= risk
        new["whole"] += list(risk)
    new["held"] = {name[5:]: rows for name, rows in old.items() if name.startswith("held/")}
    return new


def _terms(row: list[Any]) -> Terms:
    if len(row) != len(_COMPACT_TERMS):
        return Terms(**dict(zip(_TERMS, row, strict=True)))
    values = dict(zip(_COMPACT_TERMS, row, strict=True))
    flags = values.pop("flags")
    values |= {name: bool(flags >> bit & 1) for bit, name in enumerate(_FLAGS)}
    return Terms(**values)


def _progress(row: list[Any]) -> Progress:
    if len(row) == len(_COMPACT_PROGRESS):
        values = dict(zip(_COMPACT_PROGRESS, row, strict=True))
        return Progress(
            **values,
            allowed_price=values["working_price"],
            displayed_size=values["leaves"] if values["displayed_price"] else 0,
            displayed_timestamp=values["timestamp"],
        )
    progress = Progress(**dict(zip(_PROGRESS, row, strict=False)))
    if (routing := row[_PROGRESS.index("routing_state")]) is not None:
        routes = [Route(*[*own, modify]) for own, modify in routing[0]]
        progress.routing_state = RoutingState(routes, *routing[1:])
    return progress


def _market(row: list[Any]) -> list[Any]:
    """Format 1 knew no trade ids, so its last sale and its close stand as if from elsewhere."""
    if len(row) > _SHORT_MARKET:
        return row
    _, last_price, last_size, _, next_close, *_, short_period = row
    return [*row, short_period, 0, [0, last_price, last_size, 0], [0, next_close, 0, 0]]


def _risk(risk: Old, day: list[int] | None) -> Old:
    lists = {"purge": risk["purge"], **risk["portal"]}
    warn_only = risk.get("warn_only", [])
    tables = {
        "blocks": {
            f"{scope}/{name}": groups
            for scope, blocked in lists.items()
            for name, groups in blocked.items()
        },
        "trips": {name: [*trip, name in warn_only] for name, trip in risk["groups"].items()},
        "duplicate_blocks": risk["duplicates"],
    }
    if "warn_only" in risk:
        tables["lost_drops"] = risk["lost_drops"]
    elif day is not None:
        # Format 1 took the day's end for the loss of each drop copy. A real loss comes with `day`.
        _, step = day
        tables["lost_drops"] = risk["lost_drops"] if Step.LOGINS <= step < Step.OVER else {}
    return tables
