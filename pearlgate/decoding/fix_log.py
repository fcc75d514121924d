"""Finding FIX messages in a log. A parser would stop at the very faults that are worth showing."""

import re
from collections.abc import Iterable, Iterator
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

_PART_OF_ESCAPE = re.compile(r"\\+(?:x[0-9a-fA-F]?)?\Z")

# Only so much of a log is in memory, however long it or one of its lines is.
_LONGEST_MESSAGE = 2**20
_LONGEST_LINE = 2**16  # that is unescaped in one piece
_LONGEST_START = 2048  # that `_START` must see to match
_LONGEST_BEFORE = 1000

Rewrite = tuple[str, str]  # a pattern, and what stands for it


@dataclass(frozen=True)
class Found:
    line: int
    before: str  # what stands before it on its line, such as a timestamp
    raw: str  # with SOH after each field; empty if it is only a piece of a message
    problem: str = ""


def find_messages(blocks: Iterable[str]) -> Iterator[Found]:
    """The blocks may end anywhere."""
    window = _Window(_unescaped_blocks(blocks))
    while start := window.next_start():
        text, at, problem = window.text, start.start(), ""
        if start["first"]:
            raw, end = _whole(text, at, _to_soh(start["first"]))
        elif start["bare"]:
            raw, end = _read(text, at, _to_soh(start["bare"]), one_line=True)
            if not re.search(r"(\A|\x01)35=", raw):
                raw, problem = "", "has fields that belong to no message"
        else:
            raw, end, problem = "", start.end(), "has a BeginString (8) with no SOH or | after it"
        if end - at >= _LONGEST_MESSAGE:
            raw, problem = "", "has a message of over 1 MiB, which is too long to explain"
        yield Found(window.line_of(at), window.before(at), raw, problem)
        window.done = max(end, at + 1)


class _Window:
    """The part of a log that is being searched. It slides on as the messages are found."""

    def __init__(self, blocks: Iterator[str]) -> None:
        self.text = ""
        self.done = 0  # the end of the last message; below 0 once that has slid out
        self._blocks = blocks
        self._has_more = True
        self._line, self._counted = 1, 0  # a line's number, and a place on that line

    def next_start(self) -> re.Match[str] | None:
        """With the longest message's worth of text after it, or else all that is left."""
        begin = self.done
        while True:
            start = _START.search(self.text, begin)
            at = start.start() if start else len(self.text)
            if not self._has_more or at + _LONGEST_MESSAGE < len(self.text):
                return start
            begin = max(begin, min(at, len(self.text) - _LONGEST_START))
            begin -= self._slide(max(begin - _LONGEST_BEFORE - 1, self._counted))

    def line_of(self, at: int) -> int:
        self._line += self.text.count("\n", self._counted, at)
        self._counted = at
        return self._line

    def before(self, at: int) -> str:
        """Nothing if it is long, since its end alone could be the end of a secret."""
        text = self.text[max(self.done, at - _LONGEST_BEFORE - 1, 0) : at].rpartition("\n")[2]
        return "" if len(text) > _LONGEST_BEFORE else re.sub(r"b?['\"]$", "", text).strip(" :\t\r")

    def _slide(self, count: int) -> int:
        self.line_of(count)
        parts = [self.text[count:]]
        size = len(parts[0])
        for block in self._blocks:
            parts.append(block)
            size += len(block)
            if size > _LONGEST_MESSAGE * 3 // 2:
                break
        else:
            self._has_more = False
        self.text, self.done, self._counted = "".join(parts), self.done - count, 0
        return count


def _unescaped_blocks(blocks: Iterable[str]) -> Iterator[str]:
    rest = ""
    for block in blocks:
        text = rest + block
        end = text.rfind("\n") + 1
        if len(text) - end > 2 * _LONGEST_LINE:  # the rest is kept long enough to show what it is
            end = len(text) - _LONGEST_LINE
            if part := _PART_OF_ESCAPE.search(text, end - 64, end):
                end = part.start()
        text, rest = text[:end], text[end:]
        yield "\n".join(map(_unescaped, text.split("\n"))) if "\\x01" in text else text
    yield _unescaped(rest)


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
        if readings[-1][1] - at < _LONGEST_MESSAGE and not framing_problems(readings[-1][0]):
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
        if end < len(stages[-1]) - 32 or at + size >= len(text) or size == _LONGEST_MESSAGE:
            break
        size = min(size * 4, _LONGEST_MESSAGE)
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
