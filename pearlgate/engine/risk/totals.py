"""Running totals of notional value, and the six Cumulative Risk Metrics (Risk guide 3)."""

from typing import Final, final

METRICS: Final = ["gross_trade", "net_trade", "gross_open", "net_open", "gross_total", "net_total"]


@final
class Totals:
    def __init__(self) -> None:
        self.bought = 0
        self.sold = 0
        self.buying = 0  # open
        self.selling = 0

    def change(self, sell: bool, traded: int, opened: int) -> None:
        if sell:
            self.sold += traded
            self.selling += opened
        else:
            self.bought += traded
            self.buying += opened

    def include(self, other: "Totals") -> None:
        self.change(False, other.bought, other.buying)
        self.change(True, other.sold, other.selling)

    def read(self, metric: int) -> int:
        """What a protection measures (Risk guide 3), by its place in `METRICS`:

        0. Maximum Gross Notional Trade Value Protection
        1. Maximum Net Notional Trade Value Protection
        2. Maximum Gross Notional Open Value Protection
        3. Maximum Net Notional Open Value Protection
        4. Gross Notional Trade + Open Value Protection
        5. Net Notional Trade + Open Value Protection
        """
        if metric < 2:
            buys, sells = self.bought, self.sold
        elif metric < 4:
            buys, sells = self.buying, self.selling
        else:
            buys, sells = self.bought + self.buying, self.sold + self.selling
        return abs(buys - sells) if metric & 1 else buys + sells
