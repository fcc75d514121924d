"""Mass Cancel Functionality, as from the Member Firm Portal (Risk guide 6)."""

from typing import Annotated, Literal, Self

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field, model_validator

from pearlgate.engine.model.controls import PortalCancel
from pearlgate.engine.model.values import NO_GROUP
from pearlgate.engine.risk.blocks import BY_SPONSOR
from pearlgate.gateway.sequencer.audit import MASS_CANCEL_ACTIONS, mass_cancel_target
from pearlgate.gateway.web.access import Access, Caller
from pearlgate.gateway.web.routes.risk import Scope
from pearlgate.gateway.web.shapes import Body, NoQuery
from pearlgate.settings.types import KeyProblem, Text, matching

router = APIRouter()


class MassCancelBody(Body):
    scope: Scope
    name: Text
    action: Literal["block", "cancel", "cancel_and_block", "reset"]
    purge_group: Annotated[str, matching("[A-Za-z0-9 ]?", "one letter or digit", 1)] | None = None

    @model_validator(mode="after")
    def _group_needs_mpid(self) -> Self:
        if (self.purge_group or "").strip() and self.scope != "mpid":
            raise KeyProblem("purge_group", 'applies only to scope "mpid"')
        return self


class Cancelled(BaseModel):
    cancelled: int = Field(description="How many orders")


class Block(BaseModel):
    source: Literal["purge_port", "portal", "drop_copy"]
    scope: str
    name: str
    purge_group: str | None = None
    by_sponsor: bool = Field(False, exclude_if=lambda on: not on, description="Absent if false")

    def is_reset_by(self, body: MassCancelBody) -> bool:
        named = self.source != "drop_copy" and (self.scope, self.name) == (body.scope, body.name)
        return named and (body.purge_group or "").strip() in ("", self.purge_group)


@router.post("/mass-cancel")
async def mass_cancel(caller: Caller, body: MassCancelBody) -> Cancelled:
    """For the caller's own firm, or a sponsored client. A reset by MPID lifts a purge port's too."""
    scope, name, group = body.scope, body.name, body.purge_group or NO_GROUP
    firm = caller.gateway.live.members.firms_in(scope).get(name, "")
    as_sponsor = firm in caller.clients()  # sponsored clients (Risk guide 6)
    if not as_sponsor:
        caller.claim(scope, name)
    if body.action == "reset" and not as_sponsor:
        caller.run(None)
        by_sponsor = [each.by_sponsor for each in _blocks(caller) if each.is_reset_by(body)]
        as_sponsor = caller.firm is None and any(by_sponsor)  # the operator may lift any block
        if by_sponsor and all(by_sponsor) and not as_sponsor:
            raise HTTPException(403, "name: only your sponsor or the operator may lift this block")
    command = PortalCancel(scope, name, MASS_CANCEL_ACTIONS[body.action], group, as_sponsor)
    caller.act(command, firm, mass_cancel_target(scope, name, group), "action", body.action)
    return Cancelled(cancelled=command.cancelled)


@router.get("/blocks")
async def list_blocks(caller: Caller, _: NoQuery) -> list[Block]:
    """Those of risk groups and of the duplicate check are with their usage."""
    firms_in, clients = caller.gateway.live.members.firms_in, caller.clients()
    owned = [(each, firms_in(each.scope).get(each.name, "")) for each in _blocks(caller)]
    return [
        each
        for each, firm in owned
        if caller.may_see(firm) or (firm in clients and each.source != "drop_copy")
    ]


def _blocks(caller: Access) -> list[Block]:
    """Every firm's."""
    blocks = caller.gateway.exchange.risk.blocks
    lists = [
        ("purge_port", "mpid", blocks.purge),
        *(("portal", *each) for each in blocks.portal.items()),
    ]
    found = [
        Block.model_validate(
            {
                "source": source,
                "scope": scope,
                "name": key.removeprefix(BY_SPONSOR),
                "purge_group": group.strip() or None,
                "by_sponsor": key.startswith(BY_SPONSOR),
            }
        )
        for source, scope, each in lists
        for key, groups in sorted(each.groups.items())
        for group in groups
    ]
    covered = sorted({name for names in blocks.lost_drops.values() for name in names})
    return found + [Block(source="drop_copy", scope="session", name=name) for name in covered]
