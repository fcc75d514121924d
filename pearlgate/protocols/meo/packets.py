"""ESesM's packets, with MEO's messages inside."""

from construct import ExprAdapter, GreedyBytes

from pearlgate.protocols.esesm.packets import Packets
from pearlgate.protocols.meo.messages import build_message, parse_message

_PACKETS = Packets(
    ExprAdapter(
        GreedyBytes, lambda raw, _: parse_message(raw), lambda fields, _: build_message(fields)
    )
)
PACKETS = _PACKETS.by_type
parse_packet = _PACKETS.parse
build_packet = _PACKETS.build
