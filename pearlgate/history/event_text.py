"""The journal's `events` rows as people read them."""

from collections.abc import Callable, Sequence
from typing import Any

from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.reasons import meaning_of
from pearlgate.engine.model.venues import VENUES
from pearlgate.history.why import why_text
from pearlgate.journal.schema.events import Event, OrderEvent, RejectNotice

_WITH_REASON = ("cancelled", "cancel_pending", "reduced")
_NO_TERMS = dict.fromkeys(["symbol", "mpid", "side", "size", "price", "order_type", "tif"])


def describe_event(
    event: Event, owner_of: Callable[[int], Sequence[str]]
) -> tuple[str, str | None, dict[str, Any]]:
    """Return its type, firm and details. `owner_of` gives a firm, session, MPID and ticker."""
    if not isinstance(event, OrderEvent):
        blank = _NO_TERMS if isinstance(event, RejectNotice) else {}
        return event.kind, event.firm, {**blank, **event.about}
    firm, session, mpid, symbol = owner_of(event.order_id)
    return "order", firm, {"session": session, "mpid": mpid, "symbol": symbol} | _order_event(event)


def cancel_text(code: str) -> str:
    return f"{code}: {meaning_of('XN', code)}"


def _order_event(event: OrderEvent) -> dict[str, Any]:
    detail = event.detail
    if event.what in _WITH_REASON:
        detail = cancel_text(detail)
    elif detail:
        detail = VENUES[detail]
    return {
        "order_id": event.order_id,
        "event": event.what,
        "client_id": event.client_id,
        "price": format_price(event.price) if event.price else None,
        "size": event.size or None,
        "leaves": event.leaves,
        "detail": detail,
        "why": why_text(event.obstacle) if event.obstacle else None,
    }
