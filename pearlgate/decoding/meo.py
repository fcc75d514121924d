"""ESesM packets, and MEO messages with or without one."""

from collections.abc import Iterator, Mapping
from typing import Any

from construct import ConstructError

from pearlgate.decoding.explained import MASK, Explained, Row, named, words
from pearlgate.decoding.feeds import Feed
from pearlgate.engine.model import values
from pearlgate.engine.model.prices import format_price
from pearlgate.engine.model.reasons import meaning_of
from pearlgate.engine.model.venues import VENUES
from pearlgate.formats.times import time_text
from pearlgate.protocols.esesm.data import LENGTH_SIZE, packet_end
from pearlgate.protocols.esesm.packets import NAMES, SEQUENCED_HEADER, UNSEQUENCED_HEADER
from pearlgate.protocols.esesm.port import REFUSALS
from pearlgate.protocols.meo import messages

_HEADERS = {"s": SEQUENCED_HEADER, "U": UNSEQUENCED_HEADER}
_RESPONSES = {"NR", "MR", "CR", "CQ", "SR"}
_NANOSECONDS_IN = {"time": 1, "expiry": 1_000_000}
_NAMES = {id(value): words(name) for name, value in vars(messages).items()}
_MESSAGES = {kind: _NAMES[id(definition)] for kind, definition in messages.MESSAGES.items()}
_MEANINGS: dict[str, Mapping[Any, str]] = {
    "tif": values.TIFS,
    "order_type": values.ORDER_TYPES,
    "sliding": named(values.Sliding),
    "capacity": named(values.Capacity),
    "original_capacity": named(values.Capacity),
    "action": named(values.PurgeAction),
    "nbbo": named(values.NbboRole),
    "venue": VENUES,
    "primary": VENUES,
    "instructions.marking": values.SIDES,
    "instructions.attribution": named(values.Attribution),
    "instructions.min_qty_type": named(values.MinQtyType),
    "stp.level": named(values.StpLevel),
    "stp.action": named(values.StpAction),
    "routing.instruction": named(values.Routing),
    "routing.strategy": named(values.Strategy),
}


def explain_packet(data: bytes, feed: Feed | None = None) -> Explained:
    """Its message is MEO's, unless it is from a `feed`'s retransmission port."""
    size = packet_end(data, 0)
    length, follow = size - LENGTH_SIZE, len(data) - LENGTH_SIZE
    kind = data[2:3].decode("latin1")
    explained = Explained(f"ESesM {NAMES.get(kind, 'packet')}", name=NAMES.get(kind, ""))
    if follow < 0:
        explained.problems.append("the input ends within a packet's length")
    elif follow < length:
        explained.problems.append(f"the length says {length} bytes, but {follow} follow")
    elif kind not in NAMES:
        explained.problems.append(f"{kind!r} is not a packet type")
    elif kind in _HEADERS and size >= (start := _HEADERS[kind].sizeof()):
        header = _HEADERS[kind].parse(data)
        if feed is None:
            explained = explain_message(data[start:])
        elif kind == "s":
            explained = feed.sequenced(header.sequence, data[start:])
        else:
            explained = feed.unsequenced(data[start:])
        explained.title += f", {NAMES[kind]}"
        explained.rows[:0] = _rows(kind, header)
    else:
        try:
            fields = messages.parse_packet(data)
        except (ConstructError, LookupError):
            explained.problems.append(f"a length of {length} does not fit this packet")
        else:
            explained.rows += _rows(kind, {"length": length, **fields})
    return explained


def explain_message(data: bytes) -> Explained:
    kind = data[:2].decode("latin1")
    if kind not in _MESSAGES:
        return Explained("MEO message", problems=[f"{kind!r} is not a message type"])
    explained = Explained(f"MEO {kind} {_MESSAGES[kind]}", name=_MESSAGES[kind])
    if len(data) != (size := messages.MESSAGES[kind].sizeof()):
        explained.problems.append(f"the length of {kind} is {size} bytes, not {len(data)}")
    if len(data) >= size:
        explained.rows += _rows(kind, messages.parse_message(data))
    return explained


def _rows(kind: str, fields: Mapping[str, Any], prefix: str = "") -> Iterator[Row]:
    for name, value in fields.items():
        if name.startswith("_") or name == "type" or (name == "reserved" and not value):
            continue
        if isinstance(value, Mapping):  # bit fields, which are parsed from the top bit down
            yield from _rows(kind, dict(reversed(list(value.items()))), f"{name}.")
        elif isinstance(value, list):
            for engine, each in enumerate(value, 1):
                yield from _rows(kind, each, f"engine {engine} ")
        elif name == "computer_id":
            yield name, MASK, ""
        else:
            shown = str(int(value) if isinstance(value, bool) else value)
            yield prefix + name, shown, _meaning(kind, prefix + name, value, fields)


def _meaning(kind: str, name: str, value: Any, fields: Mapping[str, Any]) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name.endswith("price") or name in ("collar", "peg_offset"):
        return f"${format_price(value)}"
    if name in _NANOSECONDS_IN and 0 < value * _NANOSECONDS_IN[name] < 2**63:
        return time_text(value * _NANOSECONDS_IN[name])
    if name == "statuses":
        return ", ".join(_status(kind, each) for each in value.ljust(min(fields["engines"], 24)))
    if (name == "status" and kind in _RESPONSES) or (name == "reason" and kind == "XN"):
        return _status(kind, value)
    if kind == "r" and name.endswith("status"):
        return "accepted" if value == " " else REFUSALS.get(value, "")
    return _MEANINGS.get(name, {}).get(value, "")


def _status(kind: str, code: str) -> str:
    if code == " ":
        return "" if kind == "XN" else "accepted"
    return meaning_of(kind, code)
