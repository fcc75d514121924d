"""What a `Trader` needs of a protocol."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from pearlgate.clients.spelling import Price, Size
from pearlgate.testing.report import Report

PING = "kit-ping-"  # how the token of a ping starts
Fields = Mapping[Any, Any]  # FIX tags, or MEO field names


@dataclass(frozen=True)
class Terms:
    """These are an order's terms, as a test gave them."""

    side: str
    size: Size
    symbol: str
    price: Price | None
    tif: str
    fields: Fields


class Wire(Protocol):
    """A wire lets a `Trader` work the same way over FIX and over MEO."""

    @property
    def client(self) -> Any: ...

    async def log_in(self, first: bool) -> list[Any]:
        """Returns the missed messages that `client.receive` will not give."""

    def new_order(self, client_id: str, terms: Terms) -> None: ...

    def replace(self, client_id: str, original_id: str, terms: Terms, price: Price) -> None: ...

    def cancel(self, client_id: str, original_id: str, symbol: str) -> None: ...

    def ping(self, token: str) -> None:
        """Send a harmless request, whose answer follows all earlier reports."""

    def token_in(self, message: Any) -> str | None: ...

    def report_of(self, message: Any) -> Report | None: ...
