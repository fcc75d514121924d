"""Stored FIX and MEO messages as people read them."""

from collections.abc import Iterator, Mapping
from typing import Any

from construct import ConstructError

from pearlgate.engine.model.prices import format_price
from pearlgate.protocols.meo.messages import parse_message
from pearlgate.protocols.meo.packets import parse_packet

Fields = dict[str, Any]


def describe_message(data: bytes, sent: bool, tickers: Mapping[int, str]) -> Fields:
    if data.startswith(b"8=FIX"):
        return _fix(data.decode("latin1"), sent)
    try:
        # A request is stored without its packet.
        message = parse_packet(data).message if sent else parse_message(data)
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


def _fix(text: str, sent: bool) -> Fields:
    tags = dict(field.partition("=")[::2] for field in reversed(text.split("\x01")))
    symbol, number = tags.get("55"), tags.get("34", "")
    if symbol and tags.get("65"):
        symbol += "." + tags["65"]
    return {
        "number": int(number) if number.isdecimal() and len(number) < 20 else None,
        "type": tags.get("35"),
        "mpid": tags.get("128" if sent else "115"),
        "symbol": symbol,
        "client_id": tags.get("11"),
        "message": text.replace("\x01", "|"),
    }


def _flat(fields: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if name.startswith(("_", "reserved")):
            continue
        if isinstance(value, Mapping):
            yield from _flat(value)
        elif name.endswith("price") and isinstance(value, int):
            yield name, format_price(value)
        else:
            yield name, value
