"""The ways to write a ticker. JPM PRC, JPMpC, JPM$C and JPM-C are all one preferred stock."""

import re

from pearlgate.formats.cells import MISSING

TICKER = re.compile(r"[A-Z][A-Z0-9.+=^#*!$%&@~_-]{0,10}")

# Each row has a suffix as files write it, and then as symbol lists do, with Pearl's form first.
_SUFFIXES = [
    (r"(?:[ ./_-]PR[ ./_-]?|[p$-])([A-Z]?)", [r"-\1", r"$\1", r".PR\1"]),
    (r"(?:[ ./-]P|\^)([A-Z])", [r"-\1", r"$\1", r".PR\1"]),
    (r"[ ./_-]W[ST]|[ ./]W|\+", ["+", ".WS", ".W"]),
    (r"(?:[ ./_-]W[ST][ ./_-]?|\+)([A-Z])", [r"+\1", r".WS.\1"]),
    (r"[ ./_]U|[ ./_-]UN|=", ["=", ".U"]),
    (r"[ ./_-]RT|[ ./]R|r|\^", ["^", ".RT", ".R"]),
    (r"[ ./_-]WI|w|#", ["#", ".WI", ".V"]),
    (r"[ ./_]([A-Z])", [r".\1"]),
]


def read_ticker(text: str) -> str:
    """Return a valid ticker as it is, and any other spelling in Pearl's form."""
    # NA, NAN and NULL may be tickers, but NaN and null are how programs write an empty cell.
    is_empty = text.lower() in MISSING and text != "na" and not TICKER.fullmatch(text)
    ticker = None if is_empty else next(filter(TICKER.fullmatch, spellings(text)), None)
    if ticker is None:
        raise ValueError("a ticker of up to 11 characters, such as AAPL, BRK.B or JPM-C")
    return ticker


def spellings(name: str) -> list[str]:
    """Return what a symbol list may call it, the likeliest first."""
    # In mixed case the small letters have a meaning: TpC is a preferred stock of T, and not TPC.
    name = name.upper() if name.islower() else name
    found = [name]
    if parts := re.fullmatch(r"([A-Z]+)([^A-Z].*)", name):
        root, suffix = parts.groups()
        for pattern, forms in _SUFFIXES:
            if match := re.fullmatch(pattern, suffix):
                found += [root + match.expand(form) for form in forms]
        if len(root) == 4 and re.fullmatch(" [A-Z]", suffix):  # TAQ has Nasdaq's GOOGL as GOOG L
            found.append(root + suffix[1:])
    return found
