"""Finding FIX messages in a log. A parser would stop at the very faults that are worth showing."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from pearlgate.protocols.fix import standard

_SOH = "\x01"
_DATA_TAGS = {str(length): str(data) for length, data in standard.DATA_TAGS.items()}

_BREAK = r"[\r\n]+"
_INDENTED_BREAK = r"[\r\n]+[ \t]*"
_WRAP = r"(?:[\r\n]+[ \t]*)?"
_SEPARATOR = r"\x01|\||\^A|<SOH>|\\001|\\u0001|\xe2\x90\x81"  # the last is U+2401 in UTF-8
_BEGIN_STRING = _WRAP.join(["8", "=", "F", "I", "X", "T?", r"\.", "[0-9]", r"\.", "[0-9]", ""])
_START = re.compile(
    rf"{_BEGIN_STRING}(?P<first> ?(?:{_SEPARATOR}) ?)"
    rf"|(?:(?<![\w=.])|(?<=\^A))[0-9]{{1,5}}=[^\r\n]{{0,999}}?(?P<bare> ?(?:{_SEPARATOR}) ?)"
    r"|8=FIX"
)
# A message that was cut short runs into the next, on the same line or a later one.
_NEXT = re.compile(r"\A8=FIX|[\r\n][^\x01]*8=FIX|8=FIXT?\.[0-9]\.[0-9]\x019=")
_TRAILER = re.compile(r"10=[0-9]*\x01?")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", "'": "'"}

Rewrite = tuple[str, str]  # a pattern, and what stands for it


@dataclass(frozen=True)
class Found:
    line: int
    before: str  # what stands before it on its line, such as a timestamp
    raw: str  # with SOH after each field; empty if it is only a piece of a message
    problem: str = ""


def find_messages(text: str) -> Iterator[Found]:
    text = "\n".join(map(_unescaped, text.split("\n")))
    done, line = 0, 1
    while start := _START.search(text, done):
        at, problem = start.start(), ""
        before = text[done:at].rpartition("\n")[2]
        before = re.sub(r"b?['\"]$", "", before).strip(" :\t\r")
        line += text.count("\n", done, at)
        if start["first"]:
            raw, end = _whole(text, at, _to_soh(start["first"]))
        elif start["bare"]:
            raw, end = _read(text, at, _to_soh(start["bare"]), one_line=True)
            if not re.search(r"(\A|\x01)35=", raw):
                raw, problem = "", "has fields that belong to no message"
        else:
            raw, end, problem = "", start.end(), "has a BeginString (8) with no SOH or | after it"
        yield Found(line, before, raw, problem)
        done = max(end, at + 1)
        line += text.count("\n", at, done)


def _unescaped(line: str) -> str:
    """A line on which Python has printed a message's bytes."""
    if "\\x01" not in line or _SOH in line:
        return line
    return re.sub(
        r"\\(x[0-9a-fA-F]{2}|[nrt\\'])",
        lambda m: _ESCAPES.get(m[1]) or chr(int(m[1][1:], 16)),
        line,
    )


def _to_soh(separator: str) -> list[Rewrite]:
    before, after = (" ?" if end == " " else "" for end in (separator[0], separator[-1]))
    return [] if separator == _SOH else [(before + re.escape(separator.strip(" ")) + after, _SOH)]


def _whole(text: str, at: int, rewrites: list[Rewrite]) -> tuple[str, int]:
    """A line's end may be in a value or be a wrap, and the length and checksum tell which."""
    readings = []
    for joins in ([], [(_BREAK, "")], [(_INDENTED_BREAK, "")]):
        readings.append(_read(text, at, joins + rewrites, one_line=False))
        if not framing_problems(readings[-1][0]):
            return readings[-1]
    raw, _ = readings[0]
    if pairs_of(raw)[-1][0] == "10" and "\n" not in raw:
        return readings[0]
    if pairs_of(readings[2][0])[-1][0] == "10":
        return readings[2]
    return _read(text, at, rewrites, one_line=True)


def _read(text: str, at: int, rewrites: list[Rewrite], one_line: bool) -> tuple[str, int]:
    """The message at `at`, and where it ends in the text. A window keeps a long log quick."""
    size = 512
    while True:
        stages = [text[at : at + size]]
        for pattern, instead in rewrites:
            stages.append(re.sub(pattern, instead, stages[-1]))
        end = _end_of(stages[-1], one_line)
        if end < len(stages[-1]) - 32 or at + size >= len(text):
            break
        size *= 4
    raw = re.sub(r"\x01['\"]\Z", _SOH, stages.pop()[:end].rstrip(" \t"))
    for (pattern, instead), stage in zip(reversed(rewrites), reversed(stages), strict=True):
        for match in re.finditer(pattern, stage):
            if match.start() >= end:
                break
            end += len(match[0]) - len(instead)
    return raw.removesuffix(_SOH) + _SOH, at + end


def _end_of(text: str, one_line: bool) -> int:
    for start, end, is_data in _fields(text):
        if is_data:
            continue
        if trailer := _TRAILER.match(text, start):
            return trailer.end()
        if one_line and (stop := re.search(_BREAK, text[start:end])):
            return start + stop.start()
        if start and (following := _NEXT.search(text[start : end + 3])):
            return min(start + following.start(), end)
    return len(text)


def _fields(text: str) -> Iterator[tuple[int, int, bool]]:
    """Each field's start and end, and whether it is data, which may hold any byte."""
    at, data_tag, size = 0, "", 0
    while at < len(text):
        end = text.find(_SOH, at)
        end = len(text) if end < 0 else end
        tag, _, value = text[at:end].partition("=")
        stated = at + len(tag) + 1 + size
        is_data = bool(tag) and tag == data_tag and text[stated : stated + 1] in (_SOH, "")
        end = min(max(end, stated), len(text)) if is_data else end
        yield at, end, is_data
        at = end + 1
        if tag in _DATA_TAGS and re.fullmatch("[0-9]{1,7}", value):
            data_tag, size = _DATA_TAGS[tag], int(value)


def pairs_of(raw: str) -> list[tuple[str, str]]:
    """The tag is empty where a field has none."""
    parts = (raw[start:end].partition("=") for start, end, _ in _fields(raw))
    return [(tag if equals and tag.isdecimal() else "", value) for tag, equals, value in parts]


def framing_problems(raw: str) -> list[str]:
    """A body alone, as manuals print one, has no framing to be wrong."""
    pairs = pairs_of(raw)
    if not re.match(_BEGIN_STRING, raw):
        framed = any(tag in ("9", "10") for tag, _ in pairs)
        return ["there is no BeginString (8), so the message's start is lost"] if framed else []
    if pairs[-1][0] != "10":
        return ["there is no CheckSum (10), so the message is cut short"]
    problems = []
    summed = raw[: raw.rindex(f"{_SOH}10=") + 1]
    if pairs[1][0] != "9":
        problems.append("BodyLength (9) is not the second field")
    elif pairs[1][1].lstrip("0") != str(length := len(summed.split(_SOH, 2)[2])).lstrip("0"):
        problems.append(f"BodyLength (9) is {pairs[1][1]}, but the body has {length} bytes")
    if pairs[-1][1] != (checksum := f"{sum(summed.encode('latin1')) % 256:03}"):
        problems.append(f"CheckSum (10) is {pairs[-1][1]}, but the bytes give {checksum}")
    return problems
