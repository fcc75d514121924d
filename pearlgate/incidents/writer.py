"""A log, from end to end, as the text of a scenario."""

import json
import textwrap
from collections.abc import Iterable

import tomlkit
from tomlkit.items import Item, Table

from pearlgate.decoding.explained import Explained
from pearlgate.errors import UserError, plain
from pearlgate.incidents.conversation import read_conversation, too_long
from pearlgate.incidents.events import events_of
from pearlgate.incidents.notes import Notes, shown
from pearlgate.incidents.plan import Plan
from pearlgate.incidents.target import Target
from pearlgate.incidents.timeline import Entry
from pearlgate.settings.load import Configuration

_WIDTH = 100
_MOST_BYTES = 1_000_000  # as JSON, which is how the exchange takes it
_INTRODUCTION = (
    "pearlgate play --from-log wrote this scenario, in which the exchange does what the other side "
    "of the log did. Play it in regular hours, with none of the session's orders open, and then "
    "have the client send what it sent before. Ids, times of day and texts will be the exchange's own."
)


def scenario_from(
    found: Iterable[Explained],
    name: str,
    config: Configuration,
    session: str | None = None,
    comp_id: str | None = None,
    lines: range = range(2**63),
) -> tuple[str, Notes]:
    """Return the scenario for the log of this name, and the notes that its comments repeat."""
    notes = Notes()
    log = read_conversation(found, comp_id, lines, notes)
    target = Target(config, session, log, notes)
    plan = Plan(events_of(log, notes), log.precision, target, notes)
    if not plan.steps:
        raise UserError("every request concerns an order from before the log, so nothing is left")
    _check_size(plan)
    document = tomlkit.document()
    for line in _header(notes):
        document.add(tomlkit.comment(line))
    document.add(tomlkit.nl())
    sides = f"{shown(log.client) or 'The client'} and {shown(log.exchange) or 'its exchange'}"
    document["title"] = f"{sides} in {plain(name)}"
    document["session"] = target.session.name
    document["in_order"] = True
    for key, entries in (("rules", plan.rules), ("steps", plan.steps)):
        if entries:
            document.add(tomlkit.nl())
            document[key] = tomlkit.aot()
            document[key].extend(_table(each, notes.unit) for each in entries)
    return tomlkit.dumps(document), notes


def _check_size(plan: Plan) -> None:
    entries, size = sorted(plan.rules + plan.steps, key=lambda each: each.line), 0
    for each in entries:
        size += len(json.dumps(each.keys))
        if size > _MOST_BYTES:
            raise too_long("more than one scenario can hold", entries[0].line, each.line)


def _header(notes: Notes) -> list[str]:
    lines = textwrap.wrap(_INTRODUCTION, _WIDTH)
    for heading, remarks in notes.sections().items():
        lines += ["", f"{heading}:"]
        for remark in remarks:
            lines += textwrap.wrap(remark, _WIDTH, initial_indent="- ", subsequent_indent="  ")
    return lines


def _table(entry: Entry, unit: str) -> Table:
    table = tomlkit.table()
    for line in textwrap.wrap(f"{unit.title()} {entry.line}: {entry.comment}", _WIDTH):
        table.add(tomlkit.comment(line))
    for key, value in entry.keys.items():
        table[key] = _inline(value)
    return table


def _inline(value: object) -> Item:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(len(value) > 1)
    return tomlkit.item(value)
