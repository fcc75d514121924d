"""An alert on its way out, and what a way of sending one must offer."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Notice:
    """An alert as it is sent. The fields are a webhook's JSON."""

    alert_id: int
    time: str
    environment: str
    firm: str
    kind: str
    name: str
    text: str


class Refused(Exception):
    """The text is ours. A server's own words could repeat a secret into the log."""

    def __init__(self, text: str, final: bool, wait: float = 0) -> None:
        super().__init__(text)
        self.final = final
        self.wait = wait  # the seconds for which the server asks to be left alone


class Channel(Protocol):
    async def send(self, notice: Notice) -> None: ...
