"""US equity exchanges, by the letter that MEO gives them."""

from typing import Final, final

THIS_VENUE: Final = "H"

VENUES: Final = {
    "A": "NYSE American",
    "B": "Nasdaq Texas",
    "C": "NYSE National",
    "F": "Texas Stock Exchange",
    "G": "24X",
    "H": "MIAX Pearl Equities",
    "I": "Nasdaq ISE",
    "J": "Cboe EDGA",
    "K": "Cboe EDGX",
    "L": "Long-Term Stock Exchange",
    "M": "NYSE Texas",
    "N": "NYSE",
    "P": "NYSE Arca",
    "Q": "Nasdaq",
    "U": "MEMX",
    "V": "IEX",
    "X": "Nasdaq PHLX",
    "Y": "Cboe BYX",
    "Z": "Cboe BZX",
}


def tape_of(primary: str) -> str:
    """NYSE listings print on tape A, Nasdaq's on tape C, all others on tape B."""
    return "A" if primary == "N" else "C" if primary == "Q" else "B"


@final
class Quote:
    """An away venue's protected quote. A side with size 0 is absent."""

    def __init__(self, venue: str, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.venue = venue
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size

    def price(self, sell: bool) -> int:
        return 0 if self.size(sell) == 0 else self.ask if sell else self.bid

    def size(self, sell: bool) -> int:
        return self.ask_size if sell else self.bid_size

    def row(self) -> list[object]:
        return [self.venue, self.bid, self.bid_size, self.ask, self.ask_size]
