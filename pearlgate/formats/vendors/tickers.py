"""The ways to write a ticker's suffix. JPM PRC, JPMpC, JPM$C and JPM-C are one preferred stock."""

import re

# What follows the root: in the vendors' files, and then in the symbol lists.
_SUFFIXES = [
    (r"(?:[ ./]PR[ ./]?|[p$-])([A-Z]?)", [r"-\1", r"$\1", r".PR\1"]),
    (r"[ ./]WS|\+", ["+", ".WS", ".W"]),
    (r"(?:[ ./]WS[ ./]?|\+)([A-Z])", [r"+\1", r".WS.\1"]),
    (r"[ ./]U|=", ["=", ".U"]),
    (r"[ ./]RT|r|\^", ["^", ".RT", ".R"]),
    (r"[ ./]WI|w|#", ["#", ".WI", ".V"]),
    (r"[ ./]([A-Z])", [r".\1"]),
]


def spellings(name: str) -> list[str]:
    """What a symbol list may call it, the likeliest first."""
    found = [name]
    if parts := re.fullmatch(r"([A-Z]+)([^A-Z].*)", name):
        root, suffix = parts.groups()
        for pattern, forms in _SUFFIXES:
            if match := re.fullmatch(pattern, suffix):
                found += [root + match.expand(form) for form in forms]
        if len(root) == 4 and suffix[0] == " ":  # TAQ has Nasdaq's GOOGL as GOOG L
            found.append(root + suffix[1:])
    return found
