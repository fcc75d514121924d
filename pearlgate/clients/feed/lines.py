"""The UDP sockets of the A and B feeds."""

import socket
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import ip_address

Address = tuple[str, int]

_RECEIVE_BUFFER = 8 * 2**20
_LARGEST_DATAGRAM = 2**16
_MOST_AT_ONCE = 4096  # so that a flood cannot hold the event loop


def open_line(address: Address, interface: str) -> socket.socket:
    """Bind to a unicast address, or join a group on the interface that has the given address."""
    found = socket.getaddrinfo(*address, type=socket.SOCK_DGRAM)
    family, _, _, _, local = min(found, key=lambda each: each[0] != socket.AF_INET)
    host, line = str(local[0]), socket.socket(family, socket.SOCK_DGRAM)
    try:
        line.setblocking(False)
        with suppress(OSError):
            line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        # Only a group is shared: a second socket on a unicast port would take the first's packets.
        if ip_address(host).is_multicast:
            line.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            membership = socket.inet_aton(host) + socket.inet_aton(interface)
            line.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        line.bind(local)
    except OSError as error:
        line.close()
        problem = f"cannot listen on {host} port {address[1]}: {error.strerror or error}"
        raise OSError(error.errno, problem) from None
    return line


def waiting_on(line: socket.socket) -> Iterator[bytes]:
    with suppress(BlockingIOError):
        for _ in range(_MOST_AT_ONCE):
            yield line.recv(_LARGEST_DATAGRAM)
