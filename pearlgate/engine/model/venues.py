"""The US equity exchanges are named by the letters that MEO gives them."""

from typing import Final, final

PEARL: Final = "H"

_EXCHANGES: Final = {
    "A": ("XASE", "NYSE American"),
    "B": ("XBOS", "Nasdaq Texas"),
    "C": ("XCIS", "NYSE National"),
    "F": ("TXSE", "Texas Stock Exchange"),
    "G": ("24EQ", "24X"),
    "H": ("EPRL", "MIAX Pearl Equities"),
    "I": ("XISX", "Nasdaq ISE"),
    "J": ("EDGA", "Cboe EDGA"),
    "K": ("EDGX", "Cboe EDGX"),
    "L": ("LTSE", "Long-Term Stock Exchange"),
    "M": ("XCHI", "NYSE Texas"),
    "N": ("XNYS", "NYSE"),
    "P": ("ARCX", "NYSE Arca"),
    "Q": ("XNAS", "Nasdaq"),
    "U": ("MEMX", "MEMX"),
    "V": ("IEXG", "IEX"),
    "X": ("XPSX", "Nasdaq PHLX"),
    "Y": ("BATY", "Cboe BYX"),
    "Z": ("BATS", "Cboe BZX"),
}
MICS: Final = {letter: mic for letter, (mic, _) in _EXCHANGES.items()}
VENUES: Final = {letter: name for letter, (_, name) in _EXCHANGES.items()}
AUCTION_VENUES: Final = "ZNQAP"  # the primary markets that PAC routing reaches


def tape_of(primary: str) -> str:
    """NYSE listings print on tape A, Nasdaq's on tape C, all others on tape B."""
    return "A" if primary == "N" else "C" if primary == "Q" else "B"


@final
class Quote:
    """A quote is one away venue's bid and offer. A side with size 0 is absent."""

    def __init__(
        self, venue: str, bid: int, bid_size: int, ask: int, ask_size: int, timestamp: int = 0
    ) -> None:
        self.venue = venue
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size
        self.timestamp = timestamp  # tells it from the same venue's earlier quotes

    def stamped(self, timestamp: int) -> "Quote":
        return Quote(self.venue, self.bid, self.bid_size, self.ask, self.ask_size, timestamp)

    def shrink(self, sell: bool, by: int) -> None:
        if sell:
            self.ask_size -= by
        else:
            self.bid_size -= by

    def price(self, sell: bool) -> int:
        return 0 if self.size(sell) == 0 else self.ask if sell else self.bid

    def size(self, sell: bool) -> int:
        return self.ask_size if sell else self.bid_size


class Conduct:
    """A simulated venue treats what is routed to it in one of these ways."""

    FILL: Final = "fill"
    REJECT: Final = "reject"
    CANCEL: Final = "cancel"  # takes the order, and gives it back unfilled
    SILENT: Final = "silent"


@final
class Behaviour:
    """The operator sets this for a simulated venue, to make it slow or unreliable."""

    def __init__(
        self,
        conduct: str = Conduct.FILL,
        delay_ms: int = 0,
        fill_percent: int = 100,
        pac: bool = True,
    ) -> None:
        self.conduct = conduct
        self.delay_ms = delay_ms
        self.fill_percent = fill_percent
        self.pac = pac  # whether orders may be routed to its auctions
