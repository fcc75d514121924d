"""ESesM's two data packets, for the hot path."""

from typing import Final

from pearlgate.protocols.esesm.packer import Packer, Shape
from pearlgate.protocols.esesm.packets import SEQUENCED_HEADER, UNSEQUENCED_HEADER

_SEQUENCED: Final = Shape(SEQUENCED_HEADER)
_UNSEQUENCED: Final = Shape(UNSEQUENCED_HEADER)
_LENGTH_SIZE: Final = 2  # a packet's length does not count itself

SEQUENCED_SIZE: Final = _SEQUENCED.size
UNSEQUENCED_SIZE: Final = _UNSEQUENCED.size


def sequenced(sequence: int, engine: int, message: bytes) -> bytes:
    """Sequenced Data Packet (ESesM 3.1.1)."""
    out = Packer(_SEQUENCED).number(SEQUENCED_SIZE - _LENGTH_SIZE + len(message))
    return out.text("s").number(sequence).number(engine).finish(message)


def unsequenced(message: bytes) -> bytes:
    """Unsequenced Data Packet (ESesM 3.1.2)."""
    out = Packer(_UNSEQUENCED).number(UNSEQUENCED_SIZE - _LENGTH_SIZE + len(message))
    return out.text("U").finish(message)
