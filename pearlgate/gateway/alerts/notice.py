"""An alert on its way out, and a server's refusal of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """Its fields are a webhook's JSON."""

    alert_id: int
    time: str
    environment: str
    firm: str
    kind: str
    name: str
    text: str


class Refused(Exception):
    """A server refused an alert. The text is ours, since the server's could reveal a secret."""

    def __init__(self, text: str, final: bool, wait: float = 0) -> None:
        super().__init__(text)
        self.final = final
        self.wait = wait  # the seconds for which the server asks to be left alone
