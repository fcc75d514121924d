"""Stored messages as people read them."""

from collections.abc import Iterator, Mapping
from typing import Any

from construct import ConstructError

from pearlgate.decoding.feeds import Feed, dollars, fields_of
from pearlgate.decoding.fix import explain_fix, explain_whole
from pearlgate.decoding.meo import explain_packet
from pearlgate.engine.model.prices import format_price
from pearlgate.history.inspector.logged import DISCONNECT, GARBLED, LoggedMessage
from pearlgate.protocols.esesm.data import UNSEQUENCED_SIZE
from pearlgate.protocols.feeds import mach
from pearlgate.protocols.feeds.messages import NAMES
from pearlgate.protocols.fix.message import parse_number
from pearlgate.protocols.fix_fields import values_in
from pearlgate.protocols.meo.messages import MESSAGES, parse_message, parse_packet

Fields = dict[str, Any]

_MOST_FIELDS = 500  # the raw text still has them all
_LONGEST_READ = 17_000  # for those fields; the longest FIX request fits


def raw_text(logged: LoggedMessage) -> str:
    return logged.data.decode("latin1") if logged.protocol == "fix" else logged.data.hex()


def decode_message(logged: LoggedMessage, tickers: Mapping[int, str]) -> tuple[str, list[Fields]]:
    """Give its type in words, and its fields. Garbled FIX has those that can be made out."""
    is_fix, garbled = logged.protocol == "fix", logged.type in (GARBLED, DISCONNECT)
    explained = None
    if is_fix and logged.data.startswith(b"8=FIX"):
        text = raw_text(logged)
        if len(text) > _LONGEST_READ:  # a snapshot of a large book would hold up trading
            text = text[: text.rfind("\x01", 0, _LONGEST_READ) + 1 or _LONGEST_READ]
        explained = next(explain_fix(text)) if garbled else explain_whole(text)
    elif not is_fix and not garbled:
        explained = explain_packet(
            logged.data, Feed() if logged.protocol == "market_data" else None
        )
    if explained is None:
        return logged.type, []
    fields = []
    for label, value, meaning in explained.rows[:_MOST_FIELDS]:
        tag, _, name = label.strip().partition(" ") if is_fix else ("", "", label)
        if name == "symbol":
            meaning = tickers.get(int(value), "")
        number = int(tag) if tag else None
        fields.append({"tag": number, "name": name, "value": value, "meaning": meaning or None})
    return logged.type if garbled else explained.name or logged.type, fields


def describe_message(data: bytes, sent: bool, tickers: Mapping[int, str]) -> Fields:
    """Put it on one line. MEO may be a packet, or a bare request as the journal stores it."""
    if data.startswith(b"8=FIX"):
        return _fix(data, sent)
    try:
        message = (
            parse_message(data) if data[:2].decode("latin1") in MESSAGES else parse_packet(data)
        )
        message = message.get("message", message)
    except (ConstructError, LookupError, ValueError, AttributeError):
        return {"type": "" if sent else data[:2].decode("latin1"), "message": data.hex()}
    fields = dict(_flat(message))
    kind = fields.pop("type")
    if isinstance(fields.get("symbol"), int):
        fields["symbol"] = tickers.get(fields["symbol"], fields["symbol"])
    return {
        "type": kind,
        "mpid": fields.get("mpid"),
        "symbol": fields.get("symbol"),
        "client_id": fields.get("client_id"),
        "message": " ".join(f"{name}={value}" for name, value in fields.items()),
    }


def describe_recovery(logged: LoggedMessage) -> Fields:
    """Put a packet of a retransmission port on one line."""
    if logged.type in ("R", "E"):
        return {"message": f"refresh={chr(logged.data[UNSEQUENCED_SIZE + 1])}"}
    if logged.type == "U":
        return {"message": logged.data.hex()}
    return describe_message(logged.data, logged.direction == "out", {})


def describe_feed_packet(channel: str, packet: bytes, tickers: Mapping[int, str]) -> Fields:
    """Put a MACH data packet on one line."""
    ((number, _, session, data),) = mach.packets_in(packet)
    fields: Fields = {name: dollars(data[0], name, v) or v for name, v in fields_of(data).items()}
    if channel.startswith("tom"):  # ToM leaves that bit undefined
        fields.pop("retail", None)
    if "symbol" in fields:
        fields["symbol"] = tickers.get(fields["symbol"], fields["symbol"])
    return {
        "trading_session": session,
        "number": number,
        "type": NAMES[data[0]],
        "symbol": fields.get("symbol"),
        "order_id": fields.get("order_id"),
        "message": " ".join(f"{name}={value}" for name, value in fields.items()),
    }


def _fix(data: bytes, sent: bool) -> Fields:
    values = values_in(data)
    symbol, number = values.get(55), parse_number(values.get(34, ""))
    if symbol and values.get(65):
        symbol += "." + values[65]
    return {
        "number": number if number >= 0 else None,
        "type": values.get(35),
        "mpid": values.get(128 if sent else 115),
        "symbol": symbol,
        "client_id": values.get(11),
        "message": data.decode("latin1").replace("\x01", "|"),
    }


def _flat(fields: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if name.startswith(("_", "reserved")):
            continue
        if isinstance(value, Mapping):
            yield from _flat(value)
        elif isinstance(value, list):  # a login has one for each engine
            yield from (pair for each in value for pair in _flat(each))
        elif name.endswith("price") and isinstance(value, int):
            yield name, format_price(value)
        else:
            yield name, value
