"""The settings that can change while the exchange runs: risk, risk groups and away venues.

Each table is kept as it was typed. A table may name a session, an MPID, a firm or a symbol that the
configuration has lost. That part is dormant: it does nothing, and applies again when its subject
is back. `reconcile.py` decides what a start makes of the file and of the API's earlier changes.
"""

from collections.abc import Container, Iterator
from itertools import count
from typing import Any

from pydantic import ValidationError

from pearlgate.engine.model.commands import Command, SetBehaviour
from pearlgate.engine.model.controls import ChangeGroup, ChangeLimits, SetGroup, SetLimits
from pearlgate.engine.model.table_changes import TICKER_LISTS, change_between, with_change
from pearlgate.engine.risk.groups import ALIKE
from pearlgate.settings.checks import Members
from pearlgate.settings.load import Configuration, describe
from pearlgate.settings.risk import GroupSettings, RiskSettings
from pearlgate.settings.schema import VenueSettings
from pearlgate.settings.types import FieldProblem, KeyProblem, Table, first_few, plain_values

Raw = dict[str, Any]
Tables = dict[str, Raw]  # by key: risk/mpid/ALFA, risk-groups/credit, venues/Q
Owners = dict[str, dict[str, str]]  # for firm, mpid and session: each name, with its firm

GROUPS = "risk-groups/"
IDENTITY = {"risk": ("scope", "name"), "risk-groups": ("name",), "venues": ("venue",)}
_MODELS: dict[str, type[Table]] = {
    "risk": RiskSettings,
    "risk-groups": GroupSettings,
    "venues": VenueSettings,
}
KEYS = {kind: model.model_fields for kind, model in _MODELS.items()}


class BadSettings(ValueError):
    """A table is not valid. Each of its problems names the key at fault."""

    def __init__(self, *problems: FieldProblem) -> None:
        self.problems = problems


def public_key(key: str) -> str:
    return key.partition(ALIKE)[0]


def free_key(name: str, *taken: Container[str]) -> str:
    keys = (f"{GROUPS}{name}{ALIKE}{n}" if n > 1 else GROUPS + name for n in count(1))
    return next(key for key in keys if not any(key in each for each in taken))


def identity_of(key: str) -> Raw:
    kind, *names = public_key(key).split("/")
    return dict(zip(IDENTITY[kind], names, strict=True))


def subjects_of(table: Raw) -> tuple[str, list[str]]:
    """Return whom a risk table or a group is about: its scope (firm, mpid or session) and names."""
    return table["scope"].removesuffix("s"), table.get("members") or [table["name"]]


def firm_in(owners: Owners, key: str, table: Raw) -> str | None:
    """Return the firm that owns a valid table. An away venue's table has none."""
    if key.startswith("venues/") or not table:
        return None
    scope, names = subjects_of(table)
    return next((owners[scope][name] for name in names if name in owners[scope]), None)


def differences(key: str, old: Raw, new: Raw) -> Iterator[tuple[str, Any, Any]]:
    for name in sorted((old.keys() | new.keys()) - identity_of(key).keys()):
        if old.get(name) != new.get(name):
            yield name, old.get(name), new.get(name)


def without_nulls(table: Raw) -> Raw:
    return {name: value for name, value in table.items() if value is not None}


def read_patch(key: str, patch: Raw) -> Raw:
    """Return the API's change to a table with its typed text, such as "1,000", made plain."""
    try:
        return dict(plain_values(_MODELS[key.split("/")[0]], patch))
    except KeyProblem as error:
        raise BadSettings(error.problem) from None


class LiveSettings:
    """This holds the tables in force, and makes the command that tells the engine of a change."""

    def __init__(self, configuration: Configuration, owners: Owners) -> None:
        """`owners` has everyone whom the journal knows, configured or not."""
        self.members = Members(configuration.settings, configuration.directory.symbols)
        self.in_file: Tables = {}
        self.tables: Tables = {}
        self.owners = owners

    def groups_of(self, firm: str | None) -> Tables:
        groups = ((key, table) for key, table in self.tables.items() if key.startswith(GROUPS))
        return {key: table for key, table in groups if self.firm_of(key, table) == firm}

    def new_group_key(self, name: str, firm: str | None) -> str:
        """The key of a group that was removed is used again only by the same firm.

        Otherwise an edit of that group in the file would reach another firm's.
        """
        others = {key for key, each in self.in_file.items() if self.firm_of(key, each) != firm}
        return free_key(name, self.tables, others)

    def is_dormant(self, key: str, table: Raw) -> bool:
        """Tell whether all that the table is about is absent."""
        if key.startswith("venues/"):
            return False
        scope, names = subjects_of(table)
        return not any(name in self.members.firms_in(scope) for name in names)

    def in_force(self) -> Tables:
        """A dormant group is among them, since the engine keeps its trip from day to day."""
        return {
            key: table
            for key, table in self.tables.items()
            if key.startswith(GROUPS) or not self.is_dormant(key, table)
        }

    def command_for(self, key: str, table: Raw | None, reset: bool = False) -> Command:
        """Return the command that sets the table, or raise `BadSettings`. None removes a risk group.

        The table may keep the dormant entries that it has, but it may not gain any.
        """
        kind, identity, held = key.split("/")[0], identity_of(key), self.tables.get(key, {})
        if table is None:
            return SetGroup(key.removeprefix(GROUPS), None, False)
        for name, value in identity.items():
            if table.get(name) != value:
                raise BadSettings(FieldProblem(name, f"cannot be changed from {value!r}"))
        try:
            if kind == "venues":
                return SetBehaviour(
                    identity["venue"], VenueSettings.model_validate(table).behaviour()
                )
            if kind == "risk":
                risk = RiskSettings.model_validate(table)
                problems = self.members.problems_of_risk(risk, held)
                command: Command = SetLimits(risk.scope, risk.name, risk.values())
            else:
                group = GroupSettings.model_validate(table)
                problems = self.members.problems_of_group(group, self._held_members(held, table))
                values = group.values() | {"firm": self.firm_of(key, table)}
                command = SetGroup(key.removeprefix(GROUPS), values, reset)
        except ValidationError as error:
            raise BadSettings(*first_few(map(describe, error.errors()))) from None
        if found := first_few(each.problem for each in problems):
            raise BadSettings(*found)
        return command

    def edit_for(self, key: str, table: Raw | None, reset: bool = False) -> Command:
        """This is `command_for`, but for a table that is in force it carries only the change."""
        new, held = self.command_for(key, table, reset), self.tables.get(key)
        if not (held and table and isinstance(new, (SetLimits, SetGroup)) and new.values):
            return new
        # The tables as they were typed show what has changed, and the command has the new values.
        change = change_between(
            *(each | {"firm": self.firm_of(key, each)} for each in (held, table))
        )
        for name in change.get("set", {}):
            change["set"][name] = new.values.get(name)
        for ticker in (percents := change.get("added", {}).get("adv_symbols", {})):
            percents[ticker] = new.values["adv_symbols"][ticker]
        if isinstance(new, SetLimits):
            return ChangeLimits(new.scope, new.name, change)
        return ChangeGroup(new.name, change, reset)

    def firm_of(self, key: str, table: Raw) -> str | None:
        return firm_in(self.owners, key, table)

    def dormant_entries(self, table: Raw) -> dict[str, list[str]]:
        """Return, by key, the tickers that are not listed and the members that are not configured."""
        known: dict[str, Container[str]] = dict.fromkeys(TICKER_LISTS, self.members.tickers)
        if "members" in table:
            known["members"] = self.members.firms_in(table["scope"])
        found = {name: [e for e in table.get(name, ()) if e not in known[name]] for name in known}
        return {name: entries for name, entries in found.items() if entries}

    def shown(self, table: Raw) -> Raw:
        """Return the table as the API shows it, which is without its dormant entries."""
        shown = dict(table)
        for name, entries in self.dormant_entries(table).items():
            shown[name] = with_change(table, {"removed": {name: entries}})[name]
        return shown

    def keeping_dormant(self, key: str, patch: Raw) -> Raw:
        """A caller who replaces a list was not shown its dormant entries, so they stay."""
        table, patch = self.tables.get(key, {}), dict(patch)
        if patch.get("scope", table.get("scope")) != table.get("scope"):
            return patch
        for name, entries in self.dormant_entries(table).items():
            new, held = patch.get(name), table[name]
            if isinstance(new, dict) and isinstance(held, dict):
                patch[name] = {each: held[each] for each in entries} | new
            elif isinstance(new, list) and isinstance(held, list):
                patch[name] = list(new)
                for each in entries:  # in its old place, so that the order has not changed
                    if each not in new:
                        patch[name].insert(held.index(each), each)
        return patch

    def _held_members(self, held: Raw, group: Raw) -> dict[str, str]:
        """Return the group's present members with their firms, unless its scope is changing."""
        scope, _ = subjects_of(group)
        if not held or subjects_of(held)[0] != scope:
            return {}
        firms = self.owners[scope]
        return {name: firms[name] for name in held["members"] if name in firms}
