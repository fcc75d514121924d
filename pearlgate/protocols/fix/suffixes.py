"""Finding the ticker that Symbol (55) and SymbolSfx (65) name together.

FIX engines send the suffix in the CMS convention, such as `PRC`. Pearl writes it in Nasdaq's
Integrated Platform format, such as `-C` (DoM 4.2; Nasdaq Trader, Ticker Symbol Convention).
"""

import re
from typing import Final

from pearlgate.engine.model.reference import UNLISTED, Directory

_MARKS: Final = {
    **{"PR": "-", "WS": "+", "RT": "^", "U": "=", "WI": "#", "WD": "$"},
    **{"CL": "*", "CV": "%", "EC": "!", "PP": "@", "TEST": "~"},
    **{"W": "+", "R": "^", "V": "#"},  # These are ACT's, which `otherlisted.txt` has first.
}
_PARTS: Final = re.compile("(PR|WS|RT)?([A-Z]??)(CV)?(WI|WD|CL)?")


def ticker_with(directory: Directory, root: str, suffix: str) -> str:
    """A listed class comes first, so `U` means units only where there is no class U."""
    dotted = f"{root}.{suffix}"
    if directory.by_ticker(dotted).engine != UNLISTED:
        return dotted
    marked = root + _in_marks(suffix)
    return dotted if directory.by_ticker(marked).engine == UNLISTED else marked


def _in_marks(suffix: str) -> str:
    if suffix in _MARKS:
        return _MARKS[suffix]
    parts = _PARTS.fullmatch(suffix)
    if parts is None or not suffix:
        return f".{suffix}"
    kind, letter, convertible, state = [each or "" for each in parts.groups()]
    opening = _MARKS.get(kind, "." if letter else "")
    return opening + letter + _MARKS.get(convertible, "") + _MARKS.get(state, "")
