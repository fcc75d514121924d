import secrets
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from pearlgate.settings.schema import Settings


class Tokens:
    """It knows whose each token is. It looks them up by digest, so timing gives none away."""

    def __init__(self, settings: Settings) -> None:
        self.operator = settings.exchange.token or secrets.token_urlsafe(24)
        holders = [(self.operator, None), *((firm.token, firm.name) for firm in settings.firms)]
        self.firms = {sha256(token.encode()).digest(): firm for token, firm in holders if token}

    def presented(self, scope: Mapping[str, Any]) -> bytes | None:
        """Return the digest of a request's bearer token, whether or not it is anyone's."""
        value = next((value for name, value in scope["headers"] if name == b"authorization"), b"")
        scheme, _, token = value.partition(b" ")
        return sha256(token.strip()).digest() if scheme.lower() == b"bearer" else None
