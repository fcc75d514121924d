"""FIX messages, field by field."""

from collections.abc import Iterable, Iterator

import simplefix

from pearlgate.decoding import fix42
from pearlgate.decoding.explained import MASK, Explained, words
from pearlgate.decoding.fix_log import find_messages, framing_problems, pairs_of
from pearlgate.engine.model.venues import MICS, VENUES
from pearlgate.protocols.fix import tags
from pearlgate.protocols.masking import SECRET_TAGS

_SECRETS = {str(tag) for tag in SECRET_TAGS}
_LAYOUTS = tags.ADMIN | tags.REQUESTS | tags.REPORTS
_FIELDS = {str(tag): each for tag, each in (tags.STOCK_FIELDS | tags.FIELDS).items()}
_STOCK_NAMES = {
    value.decode(): name.removeprefix("TAG_").title()
    for name, value in vars(simplefix.constants).items()
    if name.startswith("TAG_") and isinstance(value, bytes)
} | fix42.TAGS
_VALUES = fix42.VALUES | {
    tag: fix42.VALUES.get(tag, {}) | each.values for tag, each in _FIELDS.items()
}  # where both name a value, the venue's meaning is the one that counts
_MEANINGS = {tag: {v: words(name) for v, name in each.items()} for tag, each in _VALUES.items()}
_MEANINGS["35"] = _MEANINGS["372"] = fix42.MESSAGES | {
    kind: each.name for kind, each in _LAYOUTS.items()
}
_MEANINGS["375"] = {mic: VENUES[letter] for letter, mic in MICS.items()}


def explain_fix(text: str) -> Iterator[Explained]:
    return explain_log([text])


def explain_log(blocks: Iterable[str]) -> Iterator[Explained]:
    for found in find_messages(blocks):
        if found.raw:
            message = explain_whole(found.raw)
        else:
            # They are not shown, since a piece of a secret has no tag to know it by.
            message = Explained("FIX", problems=[f"line {found.line} {found.problem}"])
        if found.before and "=" not in found.before:  # or it may be fields, secrets too
            message.title += f" ({found.before})"
        yield message


def explain_whole(raw: str) -> Explained:
    """One message, which ends with SOH."""
    pairs = pairs_of(raw)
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
    message.problems += framing_problems(raw)
    return message


def _meaning(tag: str, value: str) -> str:
    kind = _FIELDS[tag].type if tag in _FIELDS else ""
    if kind == "BOOLEAN":
        return {"Y": "yes", "N": "no"}.get(value, "")
    meanings = _MEANINGS.get(tag, {})
    parts = value.split(" ") if kind == "MULTIPLEVALUESTRING" or tag in fix42.LISTS else [value]
    return ", ".join(meanings[part] for part in parts if part in meanings)
