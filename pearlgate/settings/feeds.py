"""The keys of `[[feeds]]`."""

import re
from ipaddress import IPv4Address
from typing import Annotated, Literal

from pydantic import Field, field_validator

from pearlgate.settings.peers import address_of
from pearlgate.settings.types import KeyProblem, Table, Text

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_.-]{1,253})):([0-9]{1,5})")
Address = Annotated[str, Field(max_length=259)]  # the longest host name, with a port
LARGEST_LOT = 0xFFFF  # a Symbol Update has two bytes for it (DoM 4.2)


def host_and_port(address: str) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(address)
    if found is None or not 0 < int(found[3]) <= 65535:
        raise ValueError('must be a host and a port from 1 to 65535, such as "127.0.0.1:9101"')
    return found[1] or found[2], int(found[3])


def is_multicast(host: str) -> bool:
    return (address := address_of(host)) is not None and address.is_multicast


class FeedSettings(Table):
    kind: Literal["dom", "tom"]
    engine: int = Field(ge=1, le=24)
    a: Address
    b: Address | None = None
    retransmission: int | None = Field(None, ge=0, le=65535)
    interface: Text = "127.0.0.1"
    ttl: int = Field(1, ge=0, le=255)

    def name(self) -> str:
        return f"{self.kind}-{self.engine}"

    def lines(self) -> dict[str, str]:
        """Return the A Feed's address, and the B Feed's if it has one."""
        return {"a": self.a} if self.b is None else {"a": self.a, "b": self.b}

    @field_validator("a", "b")
    @classmethod
    def _address(cls, address: str | None) -> str | None:
        host = "" if address is None else host_and_port(address)[0]
        if is_multicast(host) and ":" in host:
            raise ValueError("a multicast group must be IPv4")
        return address

    @field_validator("interface")
    @classmethod
    def _interface(cls, address: str) -> str:
        if not isinstance(address_of(address), IPv4Address):
            raise ValueError('must be the IPv4 address of one, such as "10.1.0.5"')
        return address

    def check_keys(self) -> None:
        if not any(is_multicast(host_and_port(each)[0]) for each in self.lines().values()):
            for key in sorted({"interface", "ttl"} & self.model_fields_set):
                raise KeyProblem(key, "applies only when a or b is a multicast group")
