"""What a start makes of the file's live settings, and of those that the journal has.

Of the file and the API, the later change to a key wins: an API change outlasts restarts, until that
key is edited in the file. In a list, that goes for each entry. The file may only name what is
configured, so it has to give up a table or an entry when its subject goes. That is no edit of the
protection, which stays, dormant.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from pearlgate.engine.model.table_changes import LISTS
from pearlgate.settings.live import (
    GROUPS,
    IDENTITY,
    BadSettings,
    LiveSettings,
    Owners,
    Raw,
    Tables,
    differences,
    firm_in,
    free_key,
    identity_of,
    subjects_of,
    without_nulls,
)

_MOST_TIED = 4  # keys that need each other, and so can only be given up together
# The signs that a group in the file is one that the file had before, the surest first.
_SAME_GROUP: list[Callable[[Raw, Raw], bool]] = [
    lambda old, new: old == new,
    lambda old, new: old | {"name": new["name"]} == new,
    lambda old, new: old["name"] == new["name"],
    lambda old, new: (
        (old["metric"], subjects_of(old)[0]) == (new["metric"], subjects_of(new)[0])
        and not set(old["members"]).isdisjoint(new["members"])
    ),
]


@dataclass
class Reconciled:
    group_keys: dict[str, str]  # of each group that the file has renamed: the old, and the new
    # By table, the keys whose values from the API the file's edit would make invalid.
    unfit: dict[str, list[str]] = field(default_factory=dict)
    # The file's tables that went with their subjects, and have not come back with them.
    left_behind: list[str] = field(default_factory=list)


def reconcile(
    live: LiveSettings,
    raw: Raw,
    were: Tables,
    were_in_file: Tables,
    owners_were: Owners,
    steady: dict[str, Collection[str]],
    were_absent: Owners,
) -> Reconciled:
    """Fill `live` from the file's `raw` tables and from the journal's.

    `owners_were` says whose the journal's tables are. `steady` has the names that were configured at
    the last start and still are, for firm, mpid, session and symbol. `were_absent` has those that
    were not configured then.
    """
    groups = raw.get("risk_groups", [])
    keys, renamed = _group_keys(live, groups, were, were_in_file, owners_were)
    were, were_in_file = _with_keys(were, renamed), _with_keys(were_in_file, renamed)
    in_file: Tables = {}
    for kind, names in IDENTITY.items():
        rows = raw.get(kind.replace("-", "_"), [])
        own = ["/".join([kind, *(row[name] for name in names)]) for row in rows]
        in_file |= zip(keys if kind == "risk-groups" else own, rows, strict=True)
    live.in_file, live.tables = in_file, dict(in_file)
    outcome = Reconciled(renamed)
    for key in sorted(were.keys() | were_in_file.keys()):
        then, now = were_in_file.get(key, {}), in_file.get(key, {})
        was = then or were[key]
        if key.startswith("risk/") and firm_in(owners_were, key, was) != live.firm_of(key, was):
            continue  # the MPID has passed to another firm, which gets only what the file says
        if not now and live.is_dormant(key, was):
            for old, new in (were, live.tables), (were_in_file, live.in_file):
                if key in old:
                    new[key] = old[key]
        elif key not in were:  # removed through the API
            if now == then:
                del live.tables[key]
        elif then and not now and _was_dormant(key, then, were_absent):
            outcome.left_behind.append(key)
        elif now or not then or not key.startswith(GROUPS):
            wanted = _edited(key, were[key], then, now, steady)
            _keep(live, key, wanted, now)
            if names_lost := [n for n, _, _ in differences(key, wanted, live.tables.get(key, {}))]:
                outcome.unfit[key] = names_lost
    return outcome


def _was_dormant(key: str, table: Raw, were_absent: Owners) -> bool:
    if key.startswith("venues/"):
        return False
    scope, names = subjects_of(table)
    return all(name in were_absent[scope] for name in names)


def _group_keys(
    live: LiveSettings, groups: list[Raw], were: Tables, were_in_file: Tables, owners_were: Owners
) -> tuple[list[str], dict[str, str]]:
    """Each group of the file keeps its trip and the API's changes, however it is moved or renamed.

    It returns their keys, and the old and new key of each that is renamed.
    """
    earlier: dict[str | None, Tables] = {}  # by firm, since a group never passes to another
    for key, table in (were | were_in_file).items():
        if key.startswith(GROUPS):
            earlier.setdefault(firm_in(owners_were, key, table), {})[key] = table
    found: dict[int, str] = {}
    for is_same in _SAME_GROUP:
        for index, group in enumerate(groups):
            own = earlier.get(live.firm_of(GROUPS, group), {})
            if index in found:
                continue
            # The file may take over the API's group of the same name, but it renames only its own.
            by_api = [
                k for k, t in own.items() if t["name"] == group["name"] and k not in were_in_file
            ]
            for key in by_api or [key for key in own if key in were_in_file]:
                if is_same(own[key], group):
                    found[index] = key
                    del own[key]
                    break
    keys: list[str] = []
    taken, renamed = {*were, *were_in_file}, {}
    for index, group in enumerate(groups):
        key = found.get(index, "")
        if not key or (were_in_file.get(key) or were[key])["name"] != group["name"]:
            new = free_key(group["name"], taken)
            taken.add(new)
            if key:
                renamed[key] = new
            key = new
        keys.append(key)
    return keys, renamed


def _with_keys(tables: Tables, renamed: dict[str, str]) -> Tables:
    return dict(regrouped(key, table, renamed) for key, table in tables.items())


def regrouped(key: str, table: Raw, renamed: dict[str, str]) -> tuple[str, Raw]:
    """Return a table's key and the table, after some groups have been given other keys."""
    if key not in renamed:
        return key, table
    return renamed[key], table | identity_of(renamed[key])


def _edited(key: str, table: Raw, then: Raw, now: Raw, steady: dict[str, Collection[str]]) -> Raw:
    """Return the table with what the file has changed between `then` and `now`."""
    edited = dict(table)
    for name, before, after in differences(key, then, now):
        if name == "members" and subjects_of(table)[0] == subjects_of(now)[0]:
            after = _edited_list(table[name], before or [], after, steady[subjects_of(now)[0]])
        elif name in LISTS and name != "members" and name in table:
            empty = type(table[name])()
            subjects = table[name] if name == "locate_accounts" else steady["symbol"]
            after = _edited_list(table[name], before or empty, after or empty, subjects)
            after = after or now.get(name)
        edited[name] = after
    return without_nulls(edited)


def _edited_list(held: Any, before: Any, after: Any, steady: Collection[str]) -> Any:
    """Apply to a list, or to a table by ticker, what the file has added, changed or taken out.

    What the API did to the others stands. An entry whose subject has come or gone is never taken out.
    """
    held_by, before_by, after_by = (
        each if isinstance(each, dict) else dict.fromkeys(each) for each in (held, before, after)
    )
    taken_out = {k for k in before_by if k not in after_by and k in steady}
    entries = {k: v for k, v in held_by.items() if k not in taken_out}
    entries |= {k: v for k, v in after_by.items() if k not in before_by or before_by[k] != v}
    return entries if isinstance(held, dict) else list(entries)


def _keep(live: LiveSettings, key: str, wanted: Raw, in_file: Raw) -> None:
    """Leave out only what no longer fits, so that a refusal can name just those keys."""
    by_api = [name for name, _, _ in differences(key, in_file, wanted)]
    for size in range(_MOST_TIED + 1):
        for names in combinations(by_api, size):
            # It is put in first, so that its dormant entries count as ones that it has.
            table = live.tables[key] = without_nulls(wanted | {n: in_file.get(n) for n in names})
            try:
                live.command_for(key, table)
            except BadSettings:
                continue
            return
    del live.tables[key]
    if in_file:
        live.tables[key] = in_file
