"""What a session asks of a login besides its name: where it comes from, and a secret."""

from hashlib import sha256
from hmac import compare_digest
from ipaddress import IPv6Address, ip_address, ip_network
from typing import final


@final
class Credentials:
    """An empty list or secret allows any."""

    def __init__(self, networks: list[str], secret: str) -> None:
        self._networks = [ip_network(each) for each in networks]
        self._secret = secret

    def allows_address(self, address: str) -> bool:
        if not self._networks or not address:
            return not self._networks
        source = ip_address(address)
        if isinstance(source, IPv6Address) and source.ipv4_mapped:
            source = source.ipv4_mapped
        return any(source in network for network in self._networks)

    def accepts_secret(self, secret: str) -> bool:
        """Compare in constant time. Digests are compared, so that not even a length shows."""
        ours, theirs = sha256(self._secret.encode()), sha256(secret.encode())
        return not self._secret or compare_digest(ours.digest(), theirs.digest())
