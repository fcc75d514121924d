"""Capture files, written from the formats' specifications without the library that reads them."""

import struct

SYN, FIN, ACK = 2, 1, 16
START = 1_772_461_800_123_456_789  # 2026-03-02T14:30:00.123456789Z


def ip(protocol, payload, version=4):
    if version == 6:
        hosts = (1).to_bytes(16, "big") + (2).to_bytes(16, "big")
        return struct.pack(">IHBB", 6 << 28, len(payload), protocol, 64) + hosts + payload
    header = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(payload), 0, 0x4000, 64, protocol, 0)
    return header + bytes([127, 0, 0, 1, 127, 0, 0, 2]) + payload


def udp(data, port=9101, version=4):
    return ip(17, struct.pack(">HHHH", 5000, port, 8 + len(data), 0) + data, version)


def tcp(sequence, data=b"", flags=ACK, ports=(5000, 6000), version=4):
    header = struct.pack(">HHIIBBHHH", *ports, sequence % 2**32, 0, 0x50, flags, 65535, 0, 0)
    return ip(6, header + data, version)


def _ether_type(packet):
    return b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\x00"


LINKS = {
    "ethernet": (1, lambda p: (bytes(12) + _ether_type(p) + p).ljust(60, b"\0")),
    "vlan": (1, lambda p: bytes(12) + b"\x81\x00\x00\x07" + _ether_type(p) + p),
    "two vlans": (1, lambda p: bytes(12) + b"\x88\xa8\0\7\x81\0\0\7" + _ether_type(p) + p),
    "cooked": (113, lambda p: bytes(14) + _ether_type(p) + p),
    "cooked vlan": (113, lambda p: bytes(14) + b"\x81\x00\x00\x07" + _ether_type(p) + p),
    "cooked 2": (276, lambda p: _ether_type(p) + bytes(18) + p),
    "loopback": (0, lambda p: struct.pack("<I", 30 if p[0] >> 4 == 6 else 2) + p),
    "raw": (101, lambda p: p),
}


def pcap(packets, link="ethernet", nano=True, order="<", snap=262144):
    kind, wrap = LINKS[link]
    out = [
        struct.pack(order + "IHHiIII", 0xA1B23C4D if nano else 0xA1B2C3D4, 2, 4, 0, 0, snap, kind)
    ]
    for number, frame in enumerate(map(wrap, packets)):
        seconds, fraction = divmod(START + number * 1000, 10**9)
        sizes = len(frame[:snap]), len(frame)
        out.append(struct.pack(order + "IIII", seconds, fraction // (1 if nano else 1000), *sizes))
        out.append(frame[:snap])
    return b"".join(out)


def pcapng(packets, link="ethernet", nano=True, order="<"):
    """The packets are on a second interface, and the first has another link type and clock."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    kind, wrap = LINKS[link]
    options = struct.pack(order + "HHB3xI", 9, 1, 9, 0) if nano else b""
    out = [
        block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1)),
        block(1, struct.pack(order + "HHI", 105, 0, 0)),
        block(1, struct.pack(order + "HHI", kind, 0, 0) + options),
    ]
    for number, frame in enumerate(map(wrap, packets)):
        time = divmod((START + number * 1000) // (1 if nano else 1000), 2**32)
        out.append(block(6, struct.pack(order + "5I", 1, *time, len(frame), len(frame)) + frame))
    return b"".join(out)
