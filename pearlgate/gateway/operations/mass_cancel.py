"""Mass Cancel Functionality, as from the Member Firm Portal (Risk guide 6)."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from pearlgate.engine.model.controls import PortalCancel
from pearlgate.engine.model.values import NO_GROUP
from pearlgate.engine.risk.blocks import BY_SPONSOR
from pearlgate.gateway.operations.base import Call, Caller, Operation, Refused
from pearlgate.gateway.operations.risk import Scope
from pearlgate.gateway.sequencer.audit import MASS_CANCEL_ACTIONS, mass_cancel_target
from pearlgate.settings.types import KeyProblem, Text, matching


class Cancelled(BaseModel):
    cancelled: int = Field(description="How many orders")


class Block(BaseModel):
    source: Literal["purge_port", "portal", "drop_copy"]
    scope: str
    name: str
    purge_group: str | None = None
    by_sponsor: bool = Field(False, exclude_if=lambda on: not on, description="Absent if false")


class MassCancel(Operation[Cancelled]):
    """Act for the caller's firm or a sponsored client. A reset by MPID lifts a purge port's too."""

    is_open_to_firms = True
    scope: Scope
    name: Text
    action: Literal["block", "cancel", "cancel_and_block", "reset"]
    purge_group: Annotated[str, matching("[A-Za-z0-9 ]?", "one letter or digit", 1)] | None = None

    def check_keys(self) -> None:
        if (self.purge_group or "").strip() and self.scope != "mpid":
            raise KeyProblem("purge_group", 'applies only to scope "mpid"')

    async def apply(self, call: Call) -> Cancelled:
        scope, name, group = self.scope, self.name, self.purge_group or NO_GROUP
        firm = call.gateway.live.members.firms_in(scope).get(name, "")
        as_sponsor = firm in call.clients()  # sponsored clients (Risk guide 6)
        if not as_sponsor:
            call.claim(scope, name)
        if self.action == "reset" and not as_sponsor:
            by_sponsor = [each.by_sponsor for each in _all_blocks(call) if self._resets(each)]
            as_sponsor = call.firm is None and any(by_sponsor)  # the operator may lift any block
            if by_sponsor and all(by_sponsor) and not as_sponsor:
                cause = "only your sponsor or the operator may lift this block"
                raise Refused("forbidden", "name", cause)
        command = PortalCancel(scope, name, MASS_CANCEL_ACTIONS[self.action], group, as_sponsor)
        call.audit_as(firm, mass_cancel_target(scope, name, group), "action", self.action)
        call.run(command)
        return Cancelled(cancelled=command.cancelled)

    def _resets(self, block: Block) -> bool:
        named = block.source != "drop_copy" and (block.scope, block.name) == (self.scope, self.name)
        return named and (self.purge_group or "").strip() in ("", block.purge_group)


def visible_blocks(caller: Caller) -> list[Block]:
    """A firm sees its own blocks, and its sponsored clients' but for those of a lost drop copy."""
    firms_in, clients = caller.gateway.live.members.firms_in, caller.clients()
    owned = [(each, firms_in(each.scope).get(each.name, "")) for each in _all_blocks(caller)]
    return [
        each
        for each, firm in owned
        if caller.may_see(firm) or (firm in clients and each.source != "drop_copy")
    ]


def _all_blocks(caller: Caller) -> list[Block]:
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
