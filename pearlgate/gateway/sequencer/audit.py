"""The audit trail's entries: who changed what, from what and to what. The journal adds when."""

from pearlgate.engine.model.requests import MassCancel
from pearlgate.engine.model.values import NO_GROUP, PurgeAction
from pearlgate.gateway.journal.tables.changes import Changes
from pearlgate.gateway.settings.live import LiveSettings, Raw, differences, public_key

MASS_CANCEL_ACTIONS = {
    "block": PurgeAction.BLOCK,
    "cancel": PurgeAction.CANCEL,
    "cancel_and_block": PurgeAction.CANCEL_AND_BLOCK,
    "reset": PurgeAction.UNBLOCK,
}


def audit(
    changes: Changes, who: str, firm: str | None, target: str, key: str, old: object, new: object
) -> None:
    target = public_key(target)
    changes.add_event(
        "audit", firm, {"who": who, "target": target, "key": key, "old": old, "new": new}
    )


def mass_cancel_target(scope: str, name: str, group: str) -> str:
    return f"mass-cancel/{scope}/{name}/{group}".removesuffix("/" + NO_GROUP)


def record_purge(changes: Changes, request: MassCancel) -> None:
    """Only a sponsor's, since its client has no other way to learn who it was."""
    session, mpid = request.session, request.mpid or ""
    if mpid in session.sponsored:
        who = f"firm {session.firm} on {session.name}"
        target = mass_cancel_target("mpid", mpid, request.group)
        action = next(name for name, code in MASS_CANCEL_ACTIONS.items() if code == request.action)
        for reader in (session.sponsored[mpid], session.firm):
            audit(changes, who, reader, target, "action", None, action)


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
