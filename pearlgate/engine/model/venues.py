"""US equity exchanges, by the letter that MEO gives them."""

from typing import Final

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
