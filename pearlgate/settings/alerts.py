"""The keys of `[smtp]` and `[[alerts]]`. No message repeats a value, since it may be a secret."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from pearlgate.settings.peers import HOST, WHOLE_LOGIN, Peer, Printable, has_host
from pearlgate.settings.types import LONGEST_SECRET, KeyProblem, Name, Text, Token, matching

_ATOM = r"[A-Za-z0-9!#$%&'*+/=^_`{|}~-]+"
_ADDRESS = rf"{_ATOM}(\.{_ATOM})*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*"
_SMTP_PORTS = {"starttls": 587, "tls": 465, "none": 25}

Address = Annotated[str, matching(_ADDRESS, 'one bare address, such as "risk@example.com"')]
Kind = Literal["warning", "breach", "duplicates", "block"]


class SmtpSettings(Peer):
    host: Annotated[str, matching(HOST, "a host's name or address, with no port")]
    port: int | None = Field(None, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: Address
    username: Printable | None = None
    password: Printable | None = Field(None, repr=False)

    def port_or_usual(self) -> int:
        return self.port or _SMTP_PORTS[self.security]

    def check_keys(self) -> None:
        self.need(WHOLE_LOGIN)
        for key in ("password", "ca_certificate"):
            if self.security == "none" and getattr(self, key) is not None:
                raise KeyProblem(key, 'needs security = "starttls" or "tls"')


class AlertSettings(Peer):
    name: Name
    firm: Text | None = None
    operator: bool = False  # explicit, or a forgotten `firm` would get every firm's alerts
    kinds: list[Kind] | None = Field(None, min_length=1, max_length=1000)
    email: list[Address] | None = Field(None, min_length=1, max_length=1000)
    webhook: str | None = Field(None, max_length=LONGEST_SECRET, repr=False)
    token: Token | None = Field(None, repr=False)
    queue: int = Field(1000, ge=1, le=100_000)
    attempts: int = Field(4, ge=1, le=10)
    retry_seconds: float = Field(2, gt=0, le=600)
    timeout_seconds: float = Field(10, gt=0, le=600)

    def subscribes_to(self, firm: str, kind: str) -> bool:
        return (self.operator or self.firm == firm) and (self.kinds is None or kind in self.kinds)

    def is_https(self) -> bool:
        return (self.webhook or "").startswith("https:")

    @field_validator("webhook")
    @classmethod
    def _url(cls, url: str) -> str:
        if not (has_host(url) and re.fullmatch(r"https?://[!-~]+", url)):
            raise ValueError("must be an http:// or https:// URL, in ASCII with no space")
        if "@" in urlsplit(url).netloc:
            raise ValueError("must have no login in it; use token")
        return url

    def check_keys(self) -> None:
        if self.operator == (self.firm is not None):
            raise KeyProblem("firm", "give either firm or operator = true")
        if (self.email is None) == (self.webhook is None):
            raise KeyProblem("email", "give either email or webhook")
        if self.token is not None and self.webhook is None:
            raise KeyProblem("token", "applies only to a webhook")
        if self.ca_certificate is not None and not self.is_https():
            raise KeyProblem("ca_certificate", "applies only to an https webhook")
