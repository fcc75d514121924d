"""FIX messages in a log. They are split here, since a parser stops at the faults worth showing."""

import re
from collections.abc import Iterator

import simplefix

from pearlgate.engine.model.venues import MICS, VENUES
from pearlgate.gateway.history.decoding.explained import MASK, Explained, words
from pearlgate.protocols.fix import standard, tags
from pearlgate.protocols.masking import SECRET_TAGS

_SOH = "\x01"
_START = re.compile(r"8=FIXT?\.[0-9]\.[0-9](\x01|\||\^A)")
_SECRETS = {str(tag) for tag in SECRET_TAGS}
_LAYOUTS = tags.ADMIN | tags.REQUESTS | tags.REPORTS
_FIELDS = {str(tag): each for tag, each in (tags.STOCK_FIELDS | tags.FIELDS).items()}
_DATA_TAGS = {str(length): str(data) for length, data in standard.DATA_TAGS.items()}
_STOCK_NAMES = {
    value.decode(): name.removeprefix("TAG_").title()
    for name, value in vars(simplefix.constants).items()
    if name.startswith("TAG_") and isinstance(value, bytes)
}
_MEANINGS = {tag: {v: words(name) for v, name in f.values.items()} for tag, f in _FIELDS.items()}
_MEANINGS |= {tag: {kind: each.name for kind, each in _LAYOUTS.items()} for tag in ("35", "372")}
_MEANINGS["375"] = {mic: VENUES[letter] for letter, mic in MICS.items()}


def explain_fix(text: str) -> Iterator[Explained]:
    starts = list(_START.finditer(text))
    if not starts:
        yield Explained("FIX", problems=["BeginString (8) is not followed by SOH or |"])
        return
    ends = [each.start() for each in starts[1:]] + [len(text)]
    done = 0
    for start, end in zip(starts, ends, strict=True):
        before = text[done : start.start()].rpartition("\n")[2].strip(" :\t\r")
        raw, separator = text[start.start() : end], re.escape(start[1])
        trailer = re.search(f"{separator}10=[0-9]*({separator})?", raw)
        raw = raw[: trailer.end()] if trailer else raw.partition("\n")[0].rstrip()
        done = start.start() + len(raw)
        message = explain_whole(raw.replace(start[1], _SOH).removesuffix(_SOH) + _SOH)
        if before and "=" not in before:  # or it may be a broken message's fields, secrets too
            message.title += f" ({before})"
        yield message


def explain_whole(raw: str) -> Explained:
    """One message, which ends with SOH."""
    pairs = list(_pairs(raw))
    found = dict(reversed(pairs))
    kind = found.get("35", "")
    title = _MEANINGS["35"].get(kind, f"MsgType {kind!r}")
    if "49" in found and "56" in found:
        title += f", {found['49']} to {found['56']}"
    message = Explained(f"FIX {title}", name=_MEANINGS["35"].get(kind, ""))
    for tag, value in pairs:
        if not tag:
            message.problems.append("a field is not a tag and a value")
            continue
        name = _FIELDS[tag].name if tag in _FIELDS else _STOCK_NAMES.get(tag, "unknown")
        shown = MASK if tag in _SECRETS else value
        message.rows.append((f"{tag:>4} {name}", shown, _meaning(tag, value)))
    message.problems += _framing(raw, pairs)
    return message


def _pairs(raw: str) -> Iterator[tuple[str, str]]:
    """The tag is empty where a field has none."""
    at, data_tag, size = 0, "", 0
    while at < len(raw):
        end = raw.index(_SOH, at)
        tag, equals, _ = raw[at:end].partition("=")
        start = at + len(tag) + 1
        if tag == data_tag and raw[start + size : start + size + 1] == _SOH:
            end = max(end, start + size)
        value, at = raw[start:end], end + 1
        yield (tag if equals and tag.isdecimal() else ""), value
        if tag in _DATA_TAGS and value.isdecimal() and len(value) < 10:
            data_tag, size = _DATA_TAGS[tag], int(value)


def _meaning(tag: str, value: str) -> str:
    kind = _FIELDS[tag].type if tag in _FIELDS else ""
    if kind == "BOOLEAN":
        return {"Y": "yes", "N": "no"}.get(value, "")
    meanings = _MEANINGS.get(tag, {})
    parts = value.split(" ") if kind == "MULTIPLEVALUESTRING" else [value]
    return ", ".join(meanings[part] for part in parts if part in meanings)


def _framing(raw: str, pairs: list[tuple[str, str]]) -> Iterator[str]:
    if pairs[-1][0] != "10":
        yield "there is no CheckSum (10), so the message is cut short"
        return
    summed = raw[: raw.rindex(f"{_SOH}10=") + 1]
    if pairs[1][0] != "9":
        yield "BodyLength (9) is not the second field"
    elif pairs[1][1].lstrip("0") != str(length := len(summed.split(_SOH, 2)[2])).lstrip("0"):
        yield f"BodyLength (9) is {pairs[1][1]}, but the body has {length} bytes"
    if pairs[-1][1] != (checksum := f"{sum(summed.encode('latin1')) % 256:03}"):
        yield f"CheckSum (10) is {pairs[-1][1]}, but the bytes give {checksum}"
