"""The settings that can change while the exchange runs: risk, risk groups and away venues.

Each table is kept as it was typed. Of the file and the API, the later change to a key wins: an
API change outlasts restarts, until that key is edited in the file.
"""

from collections.abc import Container, Iterator
from itertools import combinations, count
from typing import Any

import structlog
from pydantic import ValidationError

from pearlgate.engine.model.commands import Command, SetBehaviour
from pearlgate.engine.model.controls import SetGroup, SetLimits
from pearlgate.engine.risk.groups import ALIKE
from pearlgate.gateway.settings.checks import Members
from pearlgate.gateway.settings.load import Configuration, describe
from pearlgate.gateway.settings.risk import GroupSettings, RiskSettings
from pearlgate.gateway.settings.schema import VenueSettings
from pearlgate.gateway.settings.types import summary

log = structlog.get_logger()

Raw = dict[str, Any]
Tables = dict[str, Raw]  # by key: risk/mpid/ALFA, risk-groups/credit, venues/Q

GROUPS = "risk-groups/"
_IDENTITY = {"risk": ("scope", "name"), "risk-groups": ("name",), "venues": ("venue",)}
KEYS = {
    "risk": RiskSettings.model_fields,
    "risk-groups": GroupSettings.model_fields,
    "venues": VenueSettings.model_fields,
}
_MOST_TIED = 4  # keys that need each other, and so can only be given up together


class BadSettings(ValueError):
    pass


def public_key(key: str) -> str:
    return key.partition(ALIKE)[0]


def _free_key(name: str, *taken: Container[str]) -> str:
    keys = (f"{GROUPS}{name}{ALIKE}{n}" if n > 1 else GROUPS + name for n in count(1))
    return next(key for key in keys if not any(key in each for each in taken))


def identity_of(key: str) -> Raw:
    kind, *names = public_key(key).split("/")
    return dict(zip(_IDENTITY[kind], names, strict=True))


def differences(key: str, old: Raw, new: Raw) -> Iterator[tuple[str, Any, Any]]:
    for name in sorted((old.keys() | new.keys()) - identity_of(key).keys()):
        if old.get(name) != new.get(name):
            yield name, old.get(name), new.get(name)


def without_nulls(table: Raw) -> Raw:
    return {name: value for name, value in table.items() if value is not None}


def _log_dropped(key: str, wanted: Raw, kept: Raw) -> None:
    if names := ", ".join(name for name, _, _ in differences(key, wanted, kept)):
        log.warning("api_settings_dropped", target=key, detail=f"no longer valid: {names}")


class LiveSettings:
    def __init__(self, configuration: Configuration) -> None:
        self.members = Members(configuration.settings, configuration.directory.symbols)
        self._tickers = {symbol.ticker for symbol in configuration.directory.symbols}
        self._raw = configuration.raw
        self.in_file: Tables = self._read_file({}, {})
        self.tables: Tables = dict(self.in_file)

    def groups_of(self, firm: str | None) -> Tables:
        groups = ((key, table) for key, table in self.tables.items() if key.startswith(GROUPS))
        return {key: table for key, table in groups if self.firm_of(key, table) == firm}

    def new_group_key(self, name: str, firm: str | None) -> str:
        """The key of a group that was removed is used again only by the same firm.

        Otherwise an edit of that group in the file would reach another firm's.
        """
        others = {key for key, each in self.in_file.items() if self.firm_of(key, each) != firm}
        return _free_key(name, self.tables, others)

    def _read_file(self, were: Tables, were_in_file: Tables) -> Tables:
        tables: Tables = {}
        for kind, names in _IDENTITY.items():
            rows = self._raw.get(kind.replace("-", "_"), [])
            keys = ["/".join([kind, *(row[name] for name in names)]) for row in rows]
            if kind == "risk-groups":
                keys = self._group_keys(rows, were, were_in_file)
            tables |= zip(keys, rows, strict=True)
        return tables

    def _group_keys(self, groups: list[Raw], were: Tables, were_in_file: Tables) -> list[str]:
        """Each keeps the key that it had, and so its trip, however the file is reordered."""
        free: dict[str, dict[str, str | None]] = {}  # by name, each earlier key with its firm
        for key, table in [*were_in_file.items(), *were.items()]:
            if key.startswith(GROUPS):
                free.setdefault(table["name"], {}).setdefault(key, self.firm_of(key, table))
        keys: dict[int, str] = {}
        for exact in (True, False):  # the second time, for an edit that gave it another firm
            for index, group in enumerate(groups):
                firm, earlier = self.firm_of(GROUPS, group), free.get(group["name"], {})
                for key, was in list(earlier.items()):
                    fits = was == firm if exact else key in were_in_file or was is None
                    if fits and index not in keys:
                        keys[index] = key
                        del earlier[key]
        taken = {*were, *were_in_file}
        for index, group in enumerate(groups):
            taken.add(keys.setdefault(index, _free_key(group["name"], taken)))
        return [keys[index] for index in range(len(groups))]

    def reconcile(self, were: Tables, were_in_file: Tables) -> None:
        """Keep what the API changed before this start, except where the file has changed since."""
        self.in_file = self._read_file(were, were_in_file)
        self.tables = dict(self.in_file)
        for key in sorted(were.keys() | were_in_file.keys()):
            then, now = were_in_file.get(key, {}), self.in_file.get(key, {})
            if key not in were:  # removed through the API
                if now == then:
                    del self.tables[key]
            elif now or not then or not key.startswith("risk-groups/"):
                edits = {name: value for name, _, value in differences(key, then, now)}
                self._keep(key, without_nulls(were[key] | edits), now)

    def _keep(self, key: str, wanted: Raw, in_file: Raw) -> None:
        """Give up only what no longer fits, so that one stale key turns off no other protection."""
        table = self._still_configured(wanted)
        by_api = [name for name, _, _ in differences(key, in_file, table)]
        identity = identity_of(key)
        gone = key.startswith("risk/") and self.firm_of(key, identity) is None
        for size in range(0 if gone else _MOST_TIED + 1):
            for names in combinations(by_api, size):
                kept = without_nulls(table | {name: in_file.get(name) for name in names})
                if self._is_valid(key, kept):
                    self.tables[key] = kept
                    return _log_dropped(key, wanted, kept)
        return _log_dropped(key, wanted, in_file)

    def _still_configured(self, table: Raw) -> Raw:
        table = dict(table)
        for name in table.keys() & {"restricted", "reg_sho"}:
            table[name] = [ticker for ticker in table[name] if ticker in self._tickers]
        if "adv_symbols" in table:
            percents = table["adv_symbols"].items()
            table["adv_symbols"] = {each: v for each, v in percents if each in self._tickers}
        if "members" in table:
            known = self.members.firms_in(table["scope"])
            table["members"] = [member for member in table["members"] if member in known]
        return table

    def _is_valid(self, key: str, table: Raw) -> bool:
        try:
            self.command_for(key, table)
        except BadSettings:
            return False
        return True

    def command_for(self, key: str, table: Raw | None, reset: bool = False) -> Command:
        """None removes a risk group. Raises `BadSettings`, whose text starts with the key at fault."""
        kind, identity = key.split("/")[0], identity_of(key)
        if table is None:
            return SetGroup(key.removeprefix(GROUPS), None, False)
        for name, value in identity.items():
            if table.get(name) != value:
                raise BadSettings(f"{name}: cannot be changed from {value!r}")
        try:
            if kind == "venues":
                return SetBehaviour(
                    identity["venue"], VenueSettings.model_validate(table).behaviour()
                )
            if kind == "risk":
                risk = RiskSettings.model_validate(table)
                problems = self.members.problems_of_risk(risk)
                command: Command = SetLimits(risk.scope, risk.name, risk.values())
            else:
                group = GroupSettings.model_validate(table)
                problems = self.members.problems_of_group(group)
                command = SetGroup(key.removeprefix(GROUPS), group.values(), reset)
        except ValidationError as error:
            raise BadSettings(summary(map(describe, error.errors()))) from None
        if text := summary(f"{problem.key}: {problem}" for problem in problems):
            raise BadSettings(text)
        return command

    def firm_of(self, key: str, table: Raw) -> str | None:
        """Whose a valid table is. An away venue's is nobody's."""
        if key.startswith("venues/"):
            return None
        firms = self.members.firms_in(table["scope"])
        names = table["members"] if "members" in table else [table["name"]]
        return next((firms[name] for name in names if name in firms), None)
