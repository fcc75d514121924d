"""The journal's `events` rows as people read them."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from pearlgate.engine.market.calendar import EASTERN
from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.reasons import meaning_of
from pearlgate.engine.model.venues import VENUES
from pearlgate.gateway.history.why import why_text
from pearlgate.gateway.journal.tables.rows import PROGRESS, TERMS

COLUMNS = {"terms": ["id", "session", "firm", "symbol", *TERMS], "progress": ["id", *PROGRESS]}
_WITH_REASON = ("cancelled", "cancel_pending", "reduced")
_NO_TERMS = dict.fromkeys(["symbol", "mpid", "side", "size", "price", "order_type", "tif"])


def time_text(nanoseconds: int) -> str:
    seconds, fraction = divmod(nanoseconds, 10**9)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{fraction // 1000:06}Z"


def exact_time_text(nanoseconds: int) -> str:
    return f"{time_text(nanoseconds)[:-1]}{nanoseconds % 1000:03}Z"


def eastern(nanoseconds: int) -> datetime:
    seconds, fraction = divmod(nanoseconds, 10**9)
    return datetime.fromtimestamp(seconds, EASTERN).replace(microsecond=fraction // 1000)


def describe_event(
    row: list[Any], owner_of: Callable[[int], Sequence[str]]
) -> tuple[str, str | None, dict[str, Any]]:
    """Its type, its firm and the rest. An order's owner is its firm, session, MPID and ticker."""
    if isinstance(row[0], str):
        return row[0], row[1], _NO_TERMS | row[2] if row[0] == "reject" else row[2]
    firm, session, mpid, symbol = owner_of(row[0])
    return "order", firm, {"session": session, "mpid": mpid, "symbol": symbol} | _order_event(row)


def cancel_text(code: str) -> str:
    return f"{code}: {meaning_of('XN', code)}"


def _order_event(row: list[Any]) -> dict[str, Any]:
    order_id, what, client_id, price, size, leaves, detail = row[:7]
    if what in _WITH_REASON:
        detail = cancel_text(detail)
    elif detail:
        detail = VENUES[detail]
    return {
        "order_id": order_id,
        "event": what,
        "client_id": client_id,
        "price": format_price(price) if price else None,
        "size": size or None,
        "leaves": leaves,
        "detail": detail,
        "why": why_text(row[7]) if len(row) > 7 else None,
    }
