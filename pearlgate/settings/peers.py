"""What the tables of the servers that we connect to have in common."""

import re
import ssl
from ipaddress import IPv4Address, IPv6Address, ip_address
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pearlgate.errors import UserError
from pearlgate.settings.types import LONGEST_SECRET, FileName, Table, matching

HOST = r"[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*\.?|[0-9A-Fa-f.]*:[0-9A-Fa-f:.]+"
WHOLE_LOGIN = {"password": ["username"], "username": ["password"]}

Printable = Annotated[str, matching(r"[ -~]+", "printable ASCII", LONGEST_SECRET)]


def address_of(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def has_host(url: str) -> bool:
    """Tell whether the URL has a valid host, and no port of 0 or beyond the range."""
    try:
        parts = urlsplit(url)
        return bool(re.fullmatch(HOST, parts.hostname or "")) and parts.port != 0
    except ValueError:
        return False


class Peer(Table):
    """A peer is a server that the gateway connects to, and whose certificate it may check."""

    ca_certificate: FileName | None = None

    def trust(self, config: Path, place: str) -> ssl.SSLContext:
        if self.ca_certificate is None:
            return ssl.create_default_context()
        try:
            return ssl.create_default_context(cafile=config.parent / self.ca_certificate)
        except (OSError, ValueError):
            problem = "must be the path of a PEM file of certificates"
            raise UserError(f"{config}: {place}.ca_certificate: {problem}") from None
