"""An order as it was typed."""

from dataclasses import dataclass

from pearlgate.clients.spelling import millionths
from pearlgate.errors import UserError
from pearlgate.formats.numbers import plain_price


@dataclass(frozen=True)
class Ticket:
    """A ticket holds an order's terms, whichever way it will be sent."""

    side: str
    size: int
    symbol: str
    price: str | None
    tif: str
    route: bool
    iso: bool

    def __str__(self) -> str:
        terms = f"{self.side} {self.size} {self.symbol} at {self.price or 'market'}, {self.tif}"
        return terms + (", routable" if self.route else "") + (", ISO" if self.iso else "")


def read_price(typed: str | None) -> str | None:
    if typed is None:
        return None
    try:
        millionths(typed)
    except ValueError as error:
        raise UserError(f"PRICE: {error}") from None
    return plain_price(typed)
