from typing import Final, final

METRICS: Final = ["gross_trade", "net_trade", "gross_open", "net_open", "gross_total", "net_total"]


@final
class Totals:
    """One account's traded and open notional values today, on each side."""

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


@final
class Metric:
    """A metric is the running value of one of the six protections in `METRICS` (Risk guide 3):

    - Maximum Gross, and Maximum Net, Notional Trade Value Protection
    - Maximum Gross, and Maximum Net, Notional Open Value Protection
    - Gross, and Net, Notional Trade + Open Value Protection
    """

    def __init__(self, name: str) -> None:
        self._is_net: bool = name.startswith("net")
        self._counts_traded: bool = not name.endswith("open")
        self._counts_open: bool = not name.endswith("trade")
        self._sum = 0  # in a net one, sells count against buys

    def change(self, sell: bool, traded: int, opened: int) -> None:
        amount = opened if self._counts_open else 0
        if traded and self._counts_traded:
            amount += traded
        self._sum = self._sum - amount if sell and self._is_net else self._sum + amount

    def include(self, totals: Totals) -> None:
        self.change(False, totals.bought, totals.buying)
        self.change(True, totals.sold, totals.selling)

    def value(self) -> int:
        return -self._sum if self._sum < 0 else self._sum
