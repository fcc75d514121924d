"""An order's terms and reports, the same over either protocol."""

from dataclasses import dataclass, field, fields
from decimal import Decimal
from typing import Any, Literal

from pearlgate.formats.spelling import Price, Size
from pearlgate.history.patterns.pattern import Fields

PING = "kit-ping-"  # how the token of a ping starts
Kind = Literal[
    "accepted",
    "rejected",
    "traded",
    "cancelled",
    "replaced",
    "reduced",
    "repriced",
    "replenished",
    "pending_cancel",
    "pending_replace",
    "busted",
    "corrected",
]


@dataclass(frozen=True)
class Terms:
    side: str
    size: Size
    symbol: str
    price: Price | None
    tif: str
    fields: Fields


@dataclass(frozen=True)
class Report:
    """A report says one thing that happened to an order or to a request."""

    kind: Kind
    client_id: str  # the order's; for a reject, the refused request's
    order_id: int | None = None
    price: Decimal | None = None  # a trade's, a new working price, or else the limit
    size: int | None = None  # a trade's
    leaves: int | None = None
    code: str | None = None  # why it was rejected or cancelled, as in docs/reference/codes.md
    text: str | None = None
    raw: Any = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        values = ((each.name, getattr(self, each.name)) for each in fields(self)[2:] if each.repr)
        details = [f"{name}={value}" for name, value in values if value is not None]
        return " ".join([self.kind, self.client_id, *details])
