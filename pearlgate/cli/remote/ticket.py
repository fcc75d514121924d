"""An order as it was typed."""

from dataclasses import dataclass

from pearlgate.cli.common.values import dollars
from pearlgate.clients.base import millionths
from pearlgate.errors import UserError


@dataclass(frozen=True)
class Ticket:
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
    price = dollars(typed)
    try:
        millionths(typed if price.startswith("$") else price)  # it takes one dollar sign too
    except ValueError:
        hint = "; a comma may only separate thousands" if "," in price else ""
        raise UserError(
            f"PRICE: {typed!r} is not a price in dollars, such as 190.25{hint}"
        ) from None
    return price
