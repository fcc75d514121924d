"""What a `Trader` needs of a protocol."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from pearlgate.clients.base import Price
from pearlgate.testing.report import Report

Side = Literal["buy", "sell", "short", "short_exempt"]
Tif = Literal["day", "ioc", "fok", "gtx", "gtt", "rho"]
Fields = Mapping[Any, Any]  # FIX tags, or MEO field names


@dataclass(frozen=True)
class Terms:
    side: Side
    size: int
    symbol: str
    price: Price | None
    tif: Tif
    fields: Fields


class Wire(Protocol):
    @property
    def client(self) -> Any: ...

    async def log_in(self, first: bool) -> list[Any]:
        """Returns the missed messages that `client.receive` will not give."""

    def new_order(self, client_id: str, terms: Terms) -> None: ...

    def replace(self, client_id: str, original_id: str, terms: Terms, price: Price) -> None: ...

    def cancel(self, client_id: str, original_id: str, symbol: str) -> None: ...

    def ping(self, token: str) -> None:
        """A harmless request, whose answer follows all earlier reports."""

    def token_in(self, message: Any) -> str | None: ...

    def report_of(self, message: Any) -> Report | None: ...
