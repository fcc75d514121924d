"""What the tables of the servers that we connect to have in common."""

import ssl
from pathlib import Path
from typing import Annotated

from pydantic import Field

from pearlgate.errors import UserError
from pearlgate.settings.types import LONGEST_SECRET, FileName, KeyProblem, Table, matching

HOST = r"[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*\.?|[0-9A-Fa-f.]*:[0-9A-Fa-f:.]+"

Printable = Annotated[str, matching(r"[ -~]+", "printable ASCII", LONGEST_SECRET)]


class Peer(Table):
    ca_certificate: FileName | None = Field(None, min_length=1)

    def trust(self, config: Path, place: str) -> ssl.SSLContext:
        if self.ca_certificate is None:
            return ssl.create_default_context()
        try:
            return ssl.create_default_context(cafile=config.parent / self.ca_certificate)
        except (OSError, ValueError):
            problem = "must be the path of a PEM file of certificates"
            raise UserError(f"{config}: {place}.ca_certificate: {problem}") from None

    def _need_whole_login(self) -> None:
        for key, other in [("username", "password"), ("password", "username")]:
            if getattr(self, key) is None and getattr(self, other) is not None:
                raise KeyProblem(key, f"missing; {other} needs it")
