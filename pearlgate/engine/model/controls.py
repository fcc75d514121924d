"""These commands come from the portal and the API, to change risk settings or to cancel orders."""

from typing import Any, final

from pearlgate.engine.model.commands import Command
from pearlgate.engine.model.table_changes import Change


@final
class SetLimits(Command):
    """This replaces all the settings of a session, MPID or firm. `risk/limits.py` has the values."""

    def __init__(self, scope: str, name: str, values: dict[str, Any]) -> None:
        self.scope = scope
        self.name = name
        self.values = values


@final
class SetGroup(Command):
    def __init__(self, name: str, values: dict[str, Any] | None, reset: bool) -> None:
        self.name = name
        self.values = values  # None removes the group
        self.reset = reset


@final
class ChangeLimits(Command):
    """This edits the settings that a session, an MPID or a firm already has."""

    def __init__(self, scope: str, name: str, change: Change) -> None:
        self.scope = scope
        self.name = name
        self.change = change


@final
class ChangeGroup(Command):
    """This edits a risk group that already exists."""

    def __init__(self, name: str, change: Change, reset: bool) -> None:
        self.name = name
        self.change = change
        self.reset = reset


@final
class ResetDuplicates(Command):
    def __init__(self, session_name: str, mpid: str) -> None:
        self.session_name = session_name
        self.mpid = mpid


@final
class PortalCancel(Command):
    """This is a mass cancel by firm, session or MPID, with the same actions as a purge port's."""

    cancelled: int = 0  # the engine's answer

    def __init__(
        self, scope: str, name: str, action: str, group: str, by_sponsor: bool = False
    ) -> None:
        self.scope = scope
        self.name = name
        self.action = action
        self.group = group
        self.by_sponsor = by_sponsor


@final
class PortalCancelOrder(Command):
    def __init__(self, order_id: int) -> None:
        self.order_id = order_id  # of an open order
