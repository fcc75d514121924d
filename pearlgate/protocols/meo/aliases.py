"""Other symbol ids for one session, since ids may change with the trading session (MEO 3.1).

Each id changes places with an unused one, on the way in and on the way out. So the engine knows
nothing of it, and to a client that keeps an old id, that id is no symbol's.
"""

from typing import Final

from pearlgate.engine.model.reference import Symbol
from pearlgate.protocols.esesm.data import message_start, split_packets
from pearlgate.protocols.esesm.fields import span
from pearlgate.protocols.meo.messages import MESSAGES

_LAST_ID: Final = 2**32 - 1
_SPANS: Final = {
    kind.encode(): span(layout, "symbol")
    for kind, layout in MESSAGES.items()
    if any(field.name == "symbol" for field in layout.subcons)
}


def aliases_for(symbols: list[Symbol], engine: int) -> dict[int, int]:
    """Pair each of that engine's symbol ids with an unused one, and map them both ways."""
    used = {symbol.id for symbol in symbols}
    own = sorted(symbol.id for symbol in symbols if symbol.engine == engine)
    aliases: dict[int, int] = {}
    alias = own[-1]
    for number in own:
        while alias in used or alias in aliases:
            alias = alias % _LAST_ID + 1
        aliases[number], aliases[alias] = alias, number
    return aliases


def swap_in_message(aliases: dict[int, int], message: bytes) -> bytes:
    start, end = _SPANS.get(message[:2], (0, 0))
    alias = aliases.get(int.from_bytes(message[start:end], "little"))
    if alias is None or len(message) < end:
        return message
    return message[:start] + alias.to_bytes(end - start, "little") + message[end:]


def swap_in_packets(aliases: dict[int, int], packets: bytes) -> bytes:
    parts: list[bytes] = []
    whole, rest = split_packets(packets)
    for packet in whole:
        start = message_start(packet) or len(packet)
        parts += [packet[:start], swap_in_message(aliases, packet[start:])]
    return b"".join(parts) + rest
