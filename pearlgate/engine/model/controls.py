"""Commands from the portal and the API, to change risk settings or to cancel orders."""

from dataclasses import dataclass
from typing import Any, final

from pearlgate.engine.model.commands import Command
from pearlgate.engine.model.table_changes import Change


@final
@dataclass
class SetLimits(Command):
    """Replace all the settings of a session, MPID or firm. `risk/limits.py` has the values."""

    scope: str
    name: str
    values: dict[str, Any]


@final
@dataclass
class SetGroup(Command):
    name: str
    values: dict[str, Any] | None  # None removes the group
    reset: bool


@final
@dataclass
class ChangeLimits(Command):
    scope: str
    name: str
    change: Change


@final
@dataclass
class ChangeGroup(Command):
    name: str
    change: Change
    reset: bool


@final
@dataclass
class ResetDuplicates(Command):
    session_name: str
    mpid: str


@final
@dataclass
class PortalCancel(Command):
    """Mass cancel by firm, session or MPID, with the same actions as a purge port's."""

    scope: str
    name: str
    action: str
    group: str
    by_sponsor: bool = False
    cancelled: int = 0  # the engine's answer


@final
@dataclass
class PortalCancelOrder(Command):
    order_id: int  # of an open order
