"""The journal's `events` rows as people read them."""

from datetime import UTC, datetime
from typing import Any

from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.reasons import meaning_of
from pearlgate.engine.model.venues import VENUES

_WITH_REASON = ("cancelled", "cancel_pending", "reduced")


def time_text(nanoseconds: int) -> str:
    seconds, fraction = divmod(nanoseconds, 10**9)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{fraction // 1000:06}Z"


def describe_life(row: list[Any]) -> dict[str, Any]:
    order_id, what, client_id, price, size, leaves, detail = row[:7]
    if what in _WITH_REASON:
        detail = f"{detail}: {meaning_of('XN', detail)}"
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
    }
