"""What the user must be told about a log, with the lines that it concerns."""

from pearlgate.errors import plain
from pearlgate.protocols.masking import mask_fix

_MOST_LINES = 20
_LONGEST_TEXT = 120


class Notes:
    """Notes keep each remark once, with all the lines of the log to which it applies."""

    def __init__(self) -> None:
        self.unit = "line"  # A packet capture has none, so its messages are counted.
        self.setup: dict[str, list[int]] = {}  # what to change before playing the scenario
        self.differences: dict[str, list[int]] = {}  # what the scenario does not reproduce

    def require(self, line: int, text: str) -> None:
        self.setup.setdefault(text, []).append(line)

    def differ(self, line: int, text: str) -> None:
        self.differences.setdefault(text, []).append(line)

    def sections(self) -> dict[str, list[str]]:
        """Return the remarks under their headings, in the order of the log."""
        both = {"Before you play it": self.setup, "Not reproduced": self.differences}
        return {
            heading: [
                f"{self._place(remarks[text])}: {text}."
                for text in sorted(remarks, key=lambda text: min(remarks[text]))
            ]
            for heading, remarks in both.items()
            if remarks
        }

    def _place(self, lines: list[int]) -> str:
        lines = sorted(set(lines))
        listed = ", ".join(map(str, lines[:_MOST_LINES]))
        more = f" and {len(lines) - _MOST_LINES:,} more" if len(lines) > _MOST_LINES else ""
        return f"{self.unit}{'s' * (len(lines) > 1)} {listed}{more}"


def shown(text: str) -> str:
    """Make a log's text fit for a comment and a terminal: printable, short, and with no secret."""
    masked = mask_fix(text.encode("latin1", "replace")).decode("utf-8", "backslashreplace")
    return plain(masked[:_LONGEST_TEXT]) + "..." * (len(masked) > _LONGEST_TEXT)
