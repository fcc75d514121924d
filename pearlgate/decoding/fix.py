"""FIX messages, field by field."""

from collections.abc import Iterable, Iterator

import simplefix

from pearlgate.decoding.explained import MASK, Explained, words
from pearlgate.decoding.fix_log import find_messages, framing_problems
from pearlgate.engine.model.venues import MICS, VENUES
from pearlgate.protocols.fix import names, tags
from pearlgate.protocols.fix_fields import Field, fields_in
from pearlgate.protocols.masking import SECRET_TAGS, mask_fix

_LAYOUTS = tags.ADMIN | tags.REQUESTS | tags.REPORTS
_FIELDS = tags.STOCK_FIELDS | tags.FIELDS
# simplefix knows the tags of later versions of FIX.
_NAMES = {
    int(value): name.removeprefix("TAG_").title()
    for name, value in vars(simplefix.constants).items()
    if name.startswith("TAG_") and isinstance(value, bytes)
}
_NAMES |= tags.NAMES
_VALUES = names.VALUES | {
    tag: names.VALUES.get(tag, {}) | each.values for tag, each in _FIELDS.items()
}  # where both name a value, Pearl's meaning is the one that counts
_MEANINGS = {tag: {v: words(name) for v, name in each.items()} for tag, each in _VALUES.items()}
_MEANINGS[35] = _MEANINGS[372] = names.MESSAGES | {
    kind: each.name for kind, each in _LAYOUTS.items()
}
_MEANINGS[375] = {mic: VENUES[letter] for letter, mic in MICS.items()}


def explain_fix(text: str) -> Iterator[Explained]:
    return explain_log([text])


def explain_log(blocks: Iterable[str]) -> Iterator[Explained]:
    for line, before, raw, problem in find_messages(blocks):
        # Loose fields are not shown, since a piece of a secret has no tag to know it by.
        message = explain_whole(raw) if raw else Explained("FIX", problems=[problem])
        message.line = line
        if before and "=" not in before:  # or it may be fields, secrets too
            message.before = before
            message.title += f" ({before})"
        yield message


def explain_whole(raw: str) -> Explained:
    """Explain one message, whose fields end with SOH."""
    fields = list(fields_in(raw))
    found = {each.tag: _shown(each) for each in reversed(fields)}
    kind = found.get(35, "")
    title = _MEANINGS[35].get(kind, f"MsgType {kind!r}")
    if 49 in found and 56 in found:
        title += f", {found[49]} to {found[56]}"
    message = Explained(f"FIX {title}", name=_MEANINGS[35].get(kind, ""), tags=found)
    for each in fields:
        if each.tag:
            label = f"{each.tag:>4} {_NAMES.get(each.tag, 'unknown')}"
            message.rows.append((label, _shown(each), _meaning(each.tag, each.value)))
        else:
            message.problems.append("a field is not a tag and a value")
    message.problems += framing_problems(raw, fields)
    return message


def _shown(field: Field) -> str:
    if field.tag in SECRET_TAGS:
        return MASK
    if field.is_data:  # it may quote a logon
        return mask_fix(field.value.encode("latin1")).decode("latin1")
    return field.value


def _meaning(tag: int, value: str) -> str:
    kind = _FIELDS[tag].type if tag in _FIELDS else ""
    if kind == "BOOLEAN":
        return {"Y": "yes", "N": "no"}.get(value, "")
    meanings = _MEANINGS.get(tag, {})
    parts = value.split(" ") if kind == "MULTIPLEVALUESTRING" or tag in names.LISTS else [value]
    return ", ".join(meanings[part] for part in parts if part in meanings)
