"""Opening the UDP sockets of a feed channel."""

import socket
from contextlib import ExitStack, suppress
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.gateway.network.feed_sender import Line
from pearlgate.settings.feeds import FeedSettings, host_and_port, is_multicast

_SEND_BUFFER = 4 * 2**20


def open_lines(feeds: list[FeedSettings], config: Path, stack: ExitStack) -> dict[str, list[Line]]:
    """Return each channel's lines. A host name is looked up only once, here."""
    return {
        feed.name(): [_open(feed, key, f"{config}: feeds[{n}]", stack) for key in feed.lines()]
        for n, feed in enumerate(feeds, 1)
    }


def _open(feed: FeedSettings, key: str, place: str, stack: ExitStack) -> Line:
    host, port = host_and_port(feed.lines()[key])
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        # IPv4 first, since that is where a subscriber to "localhost" most often listens.
        family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        sock = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
    except (OSError, ValueError):
        raise UserError(f"{place}.{key}: {host!r} is not an address or a known name") from None
    sock.setblocking(False)
    with suppress(OSError):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
    if is_multicast(host):
        try:
            interface = socket.inet_aton(feed.interface)
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
        except OSError:
            problem = f"{feed.interface} is not an address of this machine"
            raise UserError(f"{place}.interface: {problem}") from None
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, feed.ttl)
    return Line(key, sock.sendto, address)
