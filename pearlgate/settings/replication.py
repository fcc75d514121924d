"""The keys of `[replication]`. No message repeats a value, since it may be a secret."""

import re
import ssl
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from pearlgate.errors import UserError
from pearlgate.settings.peers import WHOLE_LOGIN, Peer, Printable, has_host
from pearlgate.settings.types import FileName, KeyProblem, matching

StreamName = Annotated[str, matching(r"[A-Za-z0-9_-]{1,64}", "1 to 64 letters, digits, - or _", 64)]


class ReplicationSettings(Peer):
    servers: list[Printable] = Field(min_length=1, max_length=100, repr=False)
    stream: StreamName = "pearlgate"
    lease_seconds: float = Field(2, ge=0.5, le=600)
    username: Printable | None = None
    password: Printable | None = Field(None, repr=False)
    token: Printable | None = Field(None, repr=False)
    credentials: FileName | None = None
    tls_certificate: FileName | None = None
    tls_key: FileName | None = None

    def tls(self, config: Path) -> ssl.SSLContext | None:
        """If any server or key asks for TLS, every server must have it."""
        by_scheme = any(url.startswith("tls:") for url in self.servers)
        if not (by_scheme or self.ca_certificate or self.tls_certificate):
            return None
        context = self.trust(config, "replication")
        if self.tls_certificate is not None:
            key = None if self.tls_key is None else config.parent / self.tls_key
            try:  # with no password, OpenSSL would ask for one at the terminal
                context.load_cert_chain(config.parent / self.tls_certificate, key, password=b"")
            except (OSError, ValueError):
                problem = "must be a PEM certificate, with its unencrypted key in it or in tls_key"
                raise UserError(f"{config}: replication.tls_certificate: {problem}") from None
        return context

    def credentials_file(self, config: Path) -> Path | None:
        if self.credentials is None:
            return None
        path = config.parent / self.credentials
        try:
            text = path.read_text()
        except (OSError, ValueError):
            text = ""
        if not re.search(r"(?s)BEGIN NATS USER JWT.*BEGIN USER NKEY SEED-+\s+SU\w{56}\s", text):
            problem = "must be the path of a NATS .creds file, with a user's JWT and seed"
            raise UserError(f"{config}: replication.credentials: {problem}")
        return path

    @field_validator("servers")
    @classmethod
    def _urls(cls, urls: list[str]) -> list[str]:
        if not all(has_host(url) and re.fullmatch(r"(nats|tls)://[^ /?#]+/?", url) for url in urls):
            raise ValueError('each must be a URL such as "nats://127.0.0.1:4222", or tls://')
        return urls

    def check_keys(self) -> None:
        self.need(WHOLE_LOGIN | {"tls_key": ["tls_certificate"]})
        logins = [key for key in ("username", "token", "credentials") if getattr(self, key)]
        if len(logins) > 1:
            raise KeyProblem(logins[1], "give only one of username, token and credentials")
