from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

from construct import ConstructError

from pearlgate.formats.times import time_text
from pearlgate.history.inspector.logged import STORED, LoggedMessage
from pearlgate.history.message_text import describe_message, describe_recovery
from pearlgate.protocols import notes
from pearlgate.protocols.fix.message import parse_number
from pearlgate.protocols.fix_fields import values_in
from pearlgate.protocols.meo.messages import parse_packet

_REQUESTS = {"D": "new_order", "G": "replace", "F": "cancel"}
_REQUESTS |= {"N1": "new_order", "M1": "replace", "CO": "cancel", "CX": "cancel"}
_LONGEST_LINE = 600


class Message:
    """A message lets a step ask the same questions of FIX and of MEO."""

    def __init__(self, logged: LoggedMessage) -> None:
        self.logged = logged
        self.type = logged.type
        self.problem = logged.problem or ""
        self.is_fix = logged.protocol == "fix"
        self.seconds = logged.real_time / 10**9

    def is_in(self, *types: str) -> bool:
        return self.logged.direction == "in" and (not types or self.type in types)

    def is_out(self, *types: str) -> bool:
        """Whether it was sent, and not just numbered for a client that was away."""
        is_sent = self.logged.direction == "out" and self.logged.delivery != STORED
        return is_sent and (not types or self.type in types)

    def is_resent(self) -> bool:
        return self.logged.delivery == notes.RESENT

    def request(self) -> str:
        """Say whether it is a new order, a replace or a cancel. A marked repeat is none of them."""
        is_held = self.logged.delivery in (notes.HELD, notes.DELAYED)
        if not self.is_in() or is_held or self.logged.protocol == "market_data":
            return ""
        return "" if self.is_marked_repeat() else _REQUESTS.get(self.type, "")

    def is_marked_repeat(self) -> bool:
        return "Y" in (self.tag(43), self.tag(97))

    def tag(self, tag: int) -> str:
        return self._tags.get(tag, "")

    def number(self, tag: int) -> int:
        """Give the tag's whole number, or -1 if it has none."""
        return parse_number(self.tag(tag))

    @cached_property
    def fields(self) -> Mapping[str, Any]:
        """The fields of a binary packet or of its message. A garbled one has none."""
        with suppress(ConstructError, LookupError, ValueError):
            packet = parse_packet(self.logged.data)
            fields: Mapping[str, Any] = packet.get("message", packet)
            return fields
        return {}

    def named_id(self) -> str:
        """The client id by which a replace or a cancel names its order."""
        return self.tag(41) if self.is_fix else self.fields.get("original_id", "")

    def terms(self) -> tuple[object, ...]:
        """What makes two new orders the same order."""
        if self.is_fix:
            return tuple(map(self.tag, (55, 65, 54, 38, 44)))
        side = self.fields.get("instructions", {}).get("marking")
        return (side, *map(self.fields.get, ("symbol", "size", "price")))

    def line(self, tickers: Mapping[int, str]) -> str:
        """Put it on one line of printable ASCII, whatever the client sent."""
        logged = self.logged
        if logged.protocol == "market_data":
            text = describe_recovery(logged)["message"]
        else:
            text = describe_message(logged.data, logged.direction == "out", tickers)["message"]
        way = f"{logged.direction} {logged.delivery or ''}".strip()
        line = f"{time_text(logged.real_time)[11:23]} {way} {self.type} {text}"[:_LONGEST_LINE]
        return printable(f"{line.rstrip()}  <- {self.problem}" if self.problem else line.rstrip())

    @cached_property
    def _tags(self) -> dict[int, str]:
        return values_in(self.logged.data) if self.is_fix else {}


def printable(text: str) -> str:
    return "".join(each if " " <= each <= "~" else ascii(each)[1:-1] for each in text)
