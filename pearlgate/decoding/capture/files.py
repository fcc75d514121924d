"""The frames of a pcap or pcapng file.

dpkt parses each header and block. Its own readers would give wrong answers: they turn pcapng's
nanoseconds into floats, take every interface for the first, and pass a cut-off frame as whole.
"""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import dpkt
from dpkt import pcap, pcapng

from pearlgate.errors import UserError
from pearlgate.formats.text import Read
from pearlgate.protocols.link import SECOND

_SECTION = b"\n\r\r\n"
_LARGEST = 2**24  # of a frame or a block; a damaged length must not be believed
_MOST_INTERFACES = 4096
_NANOSECONDS = (pcap.TCPDUMP_MAGIC_NANO, pcap.PMUDPCT_MAGIC_NANO)
_BLOCKS = {
    pcapng.PCAPNG_BT_IDB: "InterfaceDescriptionBlock",
    pcapng.PCAPNG_BT_EPB: "EnhancedPacketBlock",
    pcapng.PCAPNG_BT_PB: "PacketBlock",
}


class Frame(NamedTuple):
    time: int | None  # in nanoseconds
    link_type: int
    data: bytes


def frames(magic: bytes, read: Read) -> Iterator[Frame]:
    """`magic` is the file's first four bytes, and `read` gives the rest."""
    try:
        yield from _pcapng(read) if magic == _SECTION else _pcap(magic, read)
    except (dpkt.Error, struct.error, ValueError, IndexError):
        raise UserError("the file has a damaged block") from None


def _exactly(read: Read, size: int) -> bytes:
    if not 0 <= size <= _LARGEST:
        raise UserError("the file has a damaged length")
    data = read(size)
    if len(data) < size:
        raise UserError("the file is cut off")
    return data


def _pcap(magic: bytes, read: Read) -> Iterator[Frame]:
    number = int.from_bytes(magic, "big")
    header = pcap.FileHdr if magic[0] == 0xA1 else pcap.LEFileHdr
    # The top bits of the link type are about the frames' checksums.
    link_type = header(magic + _exactly(read, header.__hdr_len__ - 4)).linktype & 0xFFFF
    record, tick = pcap.MAGIC_TO_PKT_HDR[number], 1 if number in _NANOSECONDS else 1000
    while first := read(1):
        each = record(first + _exactly(read, record.__hdr_len__ - 1))
        time = each.tv_sec * SECOND + each.tv_usec * tick
        yield Frame(time, link_type, _exactly(read, each.caplen))


def _pcapng(read: Read) -> Iterator[Frame]:
    interfaces: list[tuple[int, int, int]] = []
    order, start = "<", _SECTION
    while start:
        data = start + _exactly(read, 12 - len(start))
        if data.startswith(_SECTION):
            interfaces, order = [], ">" if data[8] == 0x1A else "<"
        kind, size, first_word = struct.unpack(order + "III", data)
        data += _exactly(read, size - 12)
        if kind in _BLOCKS:
            block = getattr(pcapng, _BLOCKS[kind] + ("LE" if order == "<" else ""))(data)
            if kind != pcapng.PCAPNG_BT_IDB:
                link_type, ticks, offset = interfaces[block.iface_id]
                time = (block.ts_high << 32 | block.ts_low) * SECOND // ticks + offset * SECOND
                yield Frame(time if 0 <= time < 2**63 else None, link_type, block.pkt_data)
            elif len(interfaces) < _MOST_INTERFACES:
                interfaces.append(_interface(block, order))
        elif kind == pcapng.PCAPNG_BT_SPB:  # it has only a length and the frame
            yield Frame(None, interfaces[0][0], data[12:-4][:first_word])
        start = read(4)


def _interface(block: Any, order: str) -> tuple[int, int, int]:
    """Give its link type, its clock's ticks in a second, and that clock's offset in seconds."""
    options = {each.code: each.data for each in block.opts}
    power = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06")[0]
    (offset,) = struct.unpack(order + "q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
    return block.linktype, (2 if power & 0x80 else 10) ** (power & 0x7F), offset
