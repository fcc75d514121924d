"""Who is calling: the operator, or one firm."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pearlgate.engine.day.listing import Listing
from pearlgate.engine.model.commands import Command
from pearlgate.engine.model.table_changes import change_between
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.sequencer.audit import audit, record_table
from pearlgate.gateway.web.strict import check_change, check_hours
from pearlgate.settings.checks import KINDS
from pearlgate.settings.live import (
    GROUPS,
    KEYS,
    BadSettings,
    Raw,
    identity_of,
    read_patch,
    without_nulls,
)
from pearlgate.settings.types import shortened

FAILED = "the exchange has failed and is stopping"
MOST_GROUPS = 200  # of one firm, beyond which the API adds none

_bearer = HTTPBearer(auto_error=False)


@dataclass(frozen=True)
class Access:
    gateway: Gateway
    firm: str | None  # None is the operator

    def may_see(self, firm: str) -> bool:
        return self.firm in (None, firm)

    def clients(self) -> set[str]:
        """The firms that the caller sponsors. It may mass cancel for them, and no more."""
        firms = self.gateway.settings.firms
        return {each.name for each in firms if self.firm is not None and each.sponsor == self.firm}

    def is_strict(self) -> bool:
        return self.firm is not None and self.gateway.settings.exchange.strict_member_api

    def claim(self, scope: str, name: str) -> str:
        """The firm of a session, an MPID or a firm. Only the operator learns which names exist."""
        firm = self.gateway.live.members.firms_in(scope).get(name)
        if self.firm is not None and firm != self.firm:
            raise HTTPException(403, f"name: {name!r} is not {KINDS[scope]} of yours")
        if firm is None:
            raise HTTPException(404, f"name: {name!r} is not {KINDS[scope]}")
        return firm

    def table(self, key: str) -> Raw:
        return self.gateway.live.tables.get(key) or identity_of(key)

    def tables(self, prefix: str) -> list[Raw]:
        live = self.gateway.live
        return [
            live.shown(table)
            for key, table in sorted(live.in_force().items())
            if key.startswith(prefix) and self.may_see(live.firm_of(key, table) or "")
        ]

    def patch(self, key: str, patch: Raw, reset: bool = False) -> Raw:
        try:
            patch = read_patch(key, patch)
        except BadSettings as problem:
            raise HTTPException(422, str(problem)) from None
        unknown = {name: None for name in patch if name not in KEYS[key.split("/")[0]]}
        table = without_nulls(self.table(key) | patch)
        self.put(key, table | unknown, reset)  # so that a misspelt null is refused too
        return self.gateway.live.shown(table)

    def put(self, key: str, table: Raw | None, reset: bool = False) -> None:
        """Change a live setting, and audit it. None removes a risk group."""
        gateway, live = self.gateway, self.gateway.live
        if self.firm is not None and table is not None:
            self._claim_members(table, live.tables.get(key, {}))
        try:
            command = live.edit_for(key, table, reset)
        except BadSettings as problem:
            raise HTTPException(422, str(problem)) from None
        if self.is_strict():
            check_change(key, live.tables.get(key, {}), table or {})
        if table is not None and key.startswith(GROUPS):
            self._check_room(key, table)
        self._begin_change()
        changes, old = gateway.members.changes, live.tables.pop(key, {})
        firms = live.firm_of(key, old), live.firm_of(key, table or {})
        record_table(changes, self._who(), key, old, table or {}, firms)
        if reset and old and table and old.get("limit") == table.get("limit"):  # else unrecorded
            audit(changes, self._who(), live.firm_of(key, table), key, "reset", None, True)
        if old and table:
            changes.set_table("settings_edits", {key: change_between(old, table)})
        else:
            changes.set_table("settings", {key: table})
        if table is not None:
            live.tables[key] = table
        self.run(command, alone=True)

    def act(self, command: Command, firm: str, target: str, key: str, value: object) -> None:
        """Run a command that changes no setting, and audit it."""
        self._begin_change()
        self.audit(firm, target, key, value)
        self.run(command, alone=True)

    def audit(self, firm: str, target: str, key: str, value: object) -> None:
        for reader in [firm] if self.may_see(firm) else [firm, self.firm]:  # a sponsor's trail too
            audit(self.gateway.members.changes, self._who(), reader, target, key, None, value)

    def _begin_change(self) -> None:
        self.run(None)  # which brings the clock up to date
        if self.is_strict():
            check_hours(self.gateway.exchange.hours)

    def _who(self) -> str:
        return "operator" if self.firm is None else f"firm {self.firm}"

    def _check_room(self, key: str, group: Raw) -> None:
        """For a risk group that is new to its firm. Other firms' groups play no part."""
        live = self.gateway.live
        own = live.groups_of(live.firm_of(key, group))
        if key in own:
            return
        if any(each["name"] == group["name"] for each in own.values()):
            raise HTTPException(409, f"name: {group['name']!r} is taken")
        if len(own) >= MOST_GROUPS:
            raise HTTPException(409, f"name: a firm may have at most {MOST_GROUPS} risk groups")

    def _claim_members(self, table: Raw, held: Raw) -> None:
        """Before validation, whose suggestions would name other firms' members."""
        scope, members = table.get("scope"), table.get("members")
        if isinstance(scope, str) and scope in KINDS and isinstance(members, list):
            firms = self.gateway.live.members.firms_in(scope)
            own = set(held.get("members", [])) if held.get("scope") == scope else set()
            for member in members:
                if isinstance(member, str) and member not in own and firms.get(member) != self.firm:
                    raise HTTPException(
                        403, f"members: {shortened(member)!r} is not {KINDS[scope]} of yours"
                    )

    def run(self, command: Command | None, alone: bool = False) -> None:
        """Returns once the effects are journaled and the reports are written.

        Waiting requests go first, unless `alone`: the caller has checked the state as it is now.
        """
        if alone and command is not None:
            self.gateway.sequencer.run(command)
        else:
            self.gateway.sequencer.turn(command)
        if self.gateway.sequencer.failed.is_set():
            raise HTTPException(503, FAILED)


# Async, like every route, so that it runs on the exchange's loop and not in a thread.
async def authenticate(
    request: Request, _: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Access:
    """`Gate` has checked the token. `_bearer` is here to put it in the API's description."""
    gateway: Gateway = request.app.state.gateway
    if gateway.sequencer.failed.is_set():
        raise HTTPException(503, FAILED)
    return Access(gateway, request.scope["pearlgate.firm"])


Caller = Annotated[Access, Depends(authenticate)]


async def _operator(caller: Caller) -> Access:
    if caller.firm is not None:
        raise HTTPException(403, "this call needs the operator's token")
    return caller


async def _listing(caller: Caller, symbol: str) -> Listing:
    return listing_of(caller, symbol)


def listing_of(caller: Access, symbol: str) -> Listing:
    listings = caller.gateway.exchange.listings.by_ticker
    if symbol not in listings:
        hint = f"; did you mean {symbol.upper()!r}?" if symbol.upper() in listings else ""
        raise HTTPException(404, f"symbol: {symbol!r} is not listed{hint}")
    return listings[symbol]


Operator = Annotated[Access, Depends(_operator)]
Listed = Annotated[Listing, Depends(_listing)]
