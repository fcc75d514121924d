"""A change is the difference between two versions of a table of settings.

A restricted list can have thousands of entries, so the journal stores what an edit changed in it
and not the list again.
"""

from typing import Any, Final

Values = dict[str, Any]
# A change has up to three parts, each by key. "set" has new values, where None removes a key.
# "removed" has the entries that left a list or a table within. "added" has those that came: as
# pairs of a place and an entry for a list, and as a table for a table.
Change = dict[str, dict[str, Any]]

TICKER_LISTS: Final = ("restricted", "reg_sho", "adv_symbols")  # the keys that hold tickers
# The keys whose values can be long. The others have a handful of entries at most.
LISTS: Final = [*TICKER_LISTS, "locate_accounts", "members"]


def change_between(old: Values, new: Values) -> Change:
    change: Change = {}
    for key in [*old, *[key for key in new if key not in old]]:
        before, after = old.get(key), new.get(key)
        if before == after:
            continue
        if key in LISTS and before is not None and after is not None:
            removed, added = _entries_changed(before, after)
            if isinstance(after, list):
                fresh = set(added)
                added = [[at, each] for at, each in enumerate(after) if each in fresh]
            # A list that was put in another order is the one edit that is stored whole.
            if _with_entries(before, list(removed), added) == after:
                if removed:
                    change.setdefault("removed", {})[key] = list(removed)
                if added:
                    change.setdefault("added", {})[key] = added
                continue
        change.setdefault("set", {})[key] = after
    return change


def with_change(old: Values, change: Change) -> Values:
    """Return a new table with the change applied, and leave the old one as it was."""
    new = {key: value for key, value in (old | change.get("set", {})).items() if value is not None}
    removed, added = change.get("removed", {}), change.get("added", {})
    for key in [*removed, *[key for key in added if key not in removed]]:
        new[key] = _with_entries(old[key], removed.get(key, []), added.get(key, []))
    return new


def audited_change(key: str, old: object, new: object) -> dict[str, object]:
    """Describe one key's change for the audit trail. A list gives only what left and what came."""
    if key not in LISTS or old is None or new is None:
        return {"old": old, "new": new}
    removed, added = _entries_changed(old, new)
    return {"old": None, "new": None, "removed": removed, "added": added}


def _entries_changed(before: Any, after: Any) -> tuple[Any, Any]:
    """Return what left and what came. A table's entry that has a new value is in both."""
    if isinstance(after, dict):
        return (
            {key: value for key, value in before.items() if after.get(key) != value},
            {key: value for key, value in after.items() if before.get(key) != value},
        )
    old, new = set(before), set(after)
    return [each for each in before if each not in new], [each for each in after if each not in old]


def _with_entries(before: Any, removed: list[str], added: Any) -> Any:
    gone = set(removed)
    if isinstance(before, dict):
        return {key: value for key, value in before.items() if key not in gone} | dict(added)
    entries = [each for each in before if each not in gone] if gone else list(before)
    for at, each in added:
        entries.insert(at, each)
    return entries
