from typing import final

from pearlgate.engine.model.commands import Command
from pearlgate.engine.model.order import Order


@final
class Fill:
    """A fill is one side of a trade. The engine keeps no trades, so an adjustment brings its fills."""

    secondary_id: int = 0
    nbbo_standing: int = 0

    def __init__(
        self, order: Order, execution_id: int, liquidity: str, venue: str, time: int
    ) -> None:
        self.order = order
        self.execution_id = execution_id  # of the fill, or of its latest correction
        self.liquidity = liquidity
        self.venue = venue
        self.time = time


@final
class AdjustTrade(Command):
    """This busts or corrects a trade. It reaches both sides, and reopens neither order."""

    def __init__(
        self,
        trade_id: int,
        bust: bool,
        number: int,
        old_price: int,
        old_size: int,
        fills: list[Fill],
    ) -> None:
        self.trade_id = trade_id
        self.bust = bust
        # Corrections are numbered from 1. A bust has the number of the version that it cancels.
        self.number = number
        self.old_price = old_price
        self.old_size = old_size
        self.price = old_price  # a correction changes these two
        self.size = old_size
        self.fills = fills
        # The price, size and id of the symbol's latest other trade that stands: of any size, of a
        # round lot or more, and of such a size in regular hours. Empty if there is none.
        self.last_print: list[int] = []
        self.last_sale: list[int] = []
        self.closing_sale: list[int] = []

    def size_change(self) -> int:
        return (0 if self.bust else self.size) - self.old_size

    def value_change(self) -> int:
        return (0 if self.bust else self.size * self.price) - self.old_size * self.old_price
