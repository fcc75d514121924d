"""ESesM's two data packets, for the hot path."""

from typing import Final

from mypy_extensions import i64

from pearlgate.protocols.esesm.packer import Packer

SEQUENCED_SIZE: Final = 12
UNSEQUENCED_SIZE: Final = 3
_LENGTH_SIZE: Final = 2  # a packet's length does not count itself
_NUMBER_AT: Final = 3  # in a sequenced packet
_ENGINE_AT: Final = 11


def begin_sequenced(out: Packer, sequence: int, engine: int, size: i64) -> Packer:
    """Sequenced Data Packet (ESesM 3.1.1), for a message of `size` bytes."""
    out.begin(SEQUENCED_SIZE + size).uint16(SEQUENCED_SIZE - _LENGTH_SIZE + size)
    return out.uint8(ord("s")).int64(sequence).uint8(engine)


def begin_unsequenced(out: Packer, size: i64) -> Packer:
    """Unsequenced Data Packet (ESesM 3.1.2)."""
    out.begin(UNSEQUENCED_SIZE + size).uint16(UNSEQUENCED_SIZE - _LENGTH_SIZE + size)
    return out.uint8(ord("U"))


def sequenced(sequence: int, engine: int, message: bytes) -> bytes:
    return begin_sequenced(Packer(), sequence, engine, len(message)).raw(message).finish()


def renumbered(packets: list[bytes], first: int) -> list[bytes]:
    """Sequenced packets, with the numbers from `first` on in place of their own."""
    if not packets or int.from_bytes(packets[0][_NUMBER_AT:_ENGINE_AT], "little") == first:
        return packets
    return [
        packet[:_NUMBER_AT] + number.to_bytes(8, "little") + packet[_ENGINE_AT:]
        for number, packet in enumerate(packets, first)
    ]


def unsequenced(message: bytes) -> bytes:
    return begin_unsequenced(Packer(), len(message)).raw(message).finish()
