from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from pearlgate.errors import UserError
from pearlgate.formats.times import read_moment
from pearlgate.history.listings.entries import Entry
from pearlgate.protocols.feeds.messages import NAMES
from pearlgate.settings.types import suggestion

_TYPES = [
    *("order", "reject", "alert", "session", "market", "audit"),
    *("accepted", "queued", "repriced", "replenished", "executed", "modified", "reduced"),
    *("cancelled", "busted", "corrected", "modify_pending", "modify_refused", "cancel_pending"),
    *("cancel_refused", "routed"),
]


@dataclass(frozen=True)
class Selection:
    """A selection holds the filters of `pearlgate journal`. None lets everything through."""

    session: str | None
    firm: str | None
    mpid: str | None
    symbol: str | None
    type: str | None
    client_id: str | None
    since: str | None
    until: str | None
    order_id: int | None = None
    problems: bool = False

    def test(self, on: date, messages: bool) -> Callable[[Entry], bool]:
        """Return a test for entries. A time without a date is taken to be `on` that date."""
        if not messages and self.type not in (None, *_TYPES):
            hint = suggestion(str(self.type), _TYPES)
            raise UserError(f"--type: there is no type {self.type!r}; {hint}")
        if self.problems and not messages:
            raise UserError("--problems: goes with --messages; for events, use --type reject")
        since = 0 if self.since is None else _moment("--since", self.since, on)
        until = 2**64 if self.until is None else _moment("--until", self.until, on)
        if self.since and self.until and since >= until:
            raise UserError("--until: must be later than --since")
        return lambda entry: since <= entry["time"] < until and self._has(entry)

    def check_for_feed(self) -> None:
        for name in ("session", "firm", "mpid", "client_id", "problems"):
            if getattr(self, name):
                raise UserError(f"--{name.replace('_', '-')}: does not go with --feed")
        if self.type not in (None, *NAMES.values()):
            hint = suggestion(str(self.type), list(NAMES.values()))
            raise UserError(f"--type: a feed has no type {self.type!r}; {hint}")

    def _has(self, entry: Entry) -> bool:
        kind = entry["type"]
        event = entry["event"] if kind == "order" else ""
        symbols = entry.get("symbols", [entry.get("symbol")])
        return (
            is_named(self.session, entry.get("name" if kind == "session" else "session"))
            and is_named(self.firm, entry.get("firm"))
            and self.client_id in (None, entry.get("client_id"))
            and self.order_id in (None, entry.get("order_id"))
            and not (self.problems and entry["problem"] is None)
            and self.type in (None, kind, "routed" if event.startswith("routed_") else event)
            and (self.mpid is None or self.mpid.upper() == entry.get("mpid"))
            and (self.symbol is None or self.symbol.upper() in symbols)
        )


def is_named(wanted: str | None, name: str | None) -> bool:
    """Compare the names without regard to case. If none is wanted, any name passes."""
    return wanted is None or (name is not None and wanted.lower() == name.lower())


def _moment(option: str, text: str, on: date) -> int:
    try:
        return read_moment(text, on)
    except ValueError as error:
        raise UserError(f"{option}: {text!r} is not {error}") from None
