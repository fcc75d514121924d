"""All that the observer is given: each command, its answer, and the reports that followed."""

from dataclasses import dataclass, field

from surveillance.units import clock_text, dollars

# What a new order has unless it says otherwise. The values are MEO's, but for the side and STP.
TERMS = {
    **{"side": "buy", "price": 0, "size": 100, "type": "1", "tif": "D", "expiry": 0},
    **{"hidden": False, "sliding": "D", "post_only": False, "iso": False, "route": ""},
    **{"min_qty": 0, "single": False, "floor": 0, "spread": 0, "offset": 0, "collar": 0},
    **{"stp": "", "purge_group": "", "setter": False, "capacity": "A"},
}
_PRICES = {"price", "working", "bid", "ask", "lower", "upper", "offset", "collar"}
_ANSWERS = ("rejected", "purged", "status", "garbled")


class Report:
    """A message of either protocol, in common words. What it does not carry is None."""

    order = client_id = session = time = number = price = size = leaves = working = None
    shown = trade = venue = liquidity = code = version = setter = None

    def __init__(self, kind, **fields):
        self.__dict__ = fields
        self.kind = kind

    def __str__(self):
        fields = {k: v for k, v in vars(self).items() if k not in ("kind", "time", "number")}
        return f"{self.kind} {_words(fields)}"


@dataclass(slots=True)
class Step:
    number: int
    time: int
    kind: str
    args: dict
    done: bool = True  # False if the API refused it
    answer: object = None
    copies: list = field(default_factory=list)  # every firm's drop copies, by ExecID
    told: list = field(default_factory=list)  # what the order entry and purge sessions heard

    def command(self):
        refused = "" if self.done else f" -> {self.answer}"
        return f"{self.kind} {_words(self.args)}{refused}"

    def lines(self):
        yield f"{self.number} [{clock_text(self.time)}] {self.command()}"
        for report in self.copies + [each for each in self.told if each.kind in _ANSWERS]:
            yield f"      {report}"


def _words(fields):
    return " ".join(
        f"{key}={_text(key, value)}" for key, value in fields.items() if value is not None
    )


def _text(key, value):
    if value and key in ("to", "expiry"):
        return clock_text(value)
    return dollars(value) if key in _PRICES else value
