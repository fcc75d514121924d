"""The audit trail's entries: who changed what, from what and to what. The journal adds when."""

from pearlgate.gateway.journal.changes import Changes
from pearlgate.gateway.settings.live import LiveSettings, Raw, differences


def audit(
    changes: Changes, who: str, firm: str | None, target: str, key: str, old: object, new: object
) -> None:
    changes.notice(
        "audit", firm, {"who": who, "target": target, "key": key, "old": old, "new": new}
    )


def record_table(
    changes: Changes, live: LiveSettings, who: str, key: str, old: Raw, new: Raw
) -> None:
    """An empty table is one that does not exist."""
    steps = [(old, new)]
    if old and new and live.firm_of(key, old) != live.firm_of(key, new):
        steps = [(old, {}), ({}, new)]  # neither firm may read the other's values
    for was, now in steps:
        for name, before, after in differences(key, was, now):
            audit(changes, who, live.firm_of(key, now or was), key, name, before, after)
