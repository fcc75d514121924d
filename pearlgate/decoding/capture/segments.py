"""The TCP segment or UDP datagram in a frame."""

import socket
import struct
from typing import Any, NamedTuple

import dpkt

from pearlgate.decoding.capture.files import Frame

OTHER = "other traffic"

# By link type, as tcpdump.org numbers them.
_ETHERNET = 1
_COOKED = {113: dpkt.sll.SLL, 276: dpkt.sll2.SLL2}
_BEFORE_IP = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0}  # BSD's loopbacks, and raw
_UDP_HEADER_SIZE = 8


class Segment(NamedTuple):
    time: int | None
    source: str
    destination: str
    data: bytes
    cut: int  # the bytes after `data` that the snap length left out
    sequence: int | None = None  # only TCP has one
    opens: bool = False
    closes: bool = False


def segment_of(frame: Frame) -> Segment | str:
    """Give the frame's segment, or else a few words on why the frame is skipped."""
    if frame.link_type not in (_ETHERNET, *_COOKED, *_BEFORE_IP):
        return f"link type {frame.link_type}, which is not supported"
    try:
        return _segment(frame.time, _network_layer(frame))
    # dpkt also parses protocols that we have no use for, and fails in many ways on damaged ones.
    except (dpkt.Error, struct.error, LookupError, AttributeError, ValueError, RecursionError):
        return "damaged or cut headers"


def _network_layer(frame: Frame) -> Any:
    data = frame.data
    if frame.link_type in _BEFORE_IP:
        data = data[_BEFORE_IP[frame.link_type] :]
        version = {4: dpkt.ip.IP, 6: dpkt.ip6.IP6}.get(data[0] >> 4)
        return version(data) if version else None
    if cooked := _COOKED.get(frame.link_type):  # read as Ethernet, since it may have VLAN tags
        size = cooked.__hdr_len__
        data = bytes(12) + cooked(data[:size]).ethtype.to_bytes(2, "big") + data[size:]
    return dpkt.ethernet.Ethernet(data).data


def _segment(time: int | None, ip: Any) -> Segment | str:
    if isinstance(ip, dpkt.ip.IP):
        is_fragment, size = ip.mf or ip.offset, ip.len - 4 * ip.hl
        hosts = [socket.inet_ntop(socket.AF_INET, each) for each in (ip.src, ip.dst)]
    elif isinstance(ip, dpkt.ip6.IP6):
        is_fragment = dpkt.ip.IP_PROTO_FRAGMENT in ip.extension_hdrs
        size = ip.plen - sum(each.length for each in ip.all_extension_headers)
        hosts = [f"[{socket.inet_ntop(socket.AF_INET6, each)}]" for each in (ip.src, ip.dst)]
    else:
        return OTHER
    inner = ip.data
    if is_fragment:
        return "IP fragments, which are not joined"
    if not isinstance(inner, dpkt.tcp.TCP | dpkt.udp.UDP):
        is_cut = getattr(ip, "p", None) in (dpkt.ip.IP_PROTO_TCP, dpkt.ip.IP_PROTO_UDP)
        return "damaged or cut headers" if is_cut else OTHER
    source, destination = f"{hosts[0]}:{inner.sport}", f"{hosts[1]}:{inner.dport}"
    data = bytes(inner.data)
    if isinstance(inner, dpkt.udp.UDP):
        return Segment(time, source, destination, data, max(size - _UDP_HEADER_SIZE - len(data), 0))
    if inner.flags & dpkt.tcp.TH_RST:  # its number and its data are no part of the stream
        return Segment(time, source, destination, b"", 0, inner.seq)
    cut = max(size - 4 * inner.off - len(data), 0)
    opens, closes = (bool(inner.flags & flag) for flag in (dpkt.tcp.TH_SYN, dpkt.tcp.TH_FIN))
    return Segment(time, source, destination, data, cut, inner.seq, opens, closes)
