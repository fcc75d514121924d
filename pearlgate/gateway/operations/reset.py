"""A scratch exchange goes back to its start, or to a backup. `node/scratch.py` does the work."""

from pathlib import Path

from pydantic import Field

from pearlgate.gateway.operations.base import Call, Operation, Refused


class Reset(Operation[dict[str, str]]):
    """Put a scratch exchange back as it started, and answer once it is ready. Clients are cut off."""

    backup: str | None = Field(
        None,
        alias="from",
        min_length=1,
        max_length=4096,
        description="Go to this backup instead: a directory on the exchange's machine",
    )

    async def apply(self, call: Call) -> dict[str, str]:
        if call.gateway.reset is None:
            cause = "only a scratch exchange can be reset, and this one keeps its journal"
            raise Refused("conflict", "", cause, "start one with pearlgate serve --scratch")
        call.owes_entry = False  # The audit trail goes back too.
        await call.gateway.reset(None if self.backup is None else Path(self.backup))
        return {"detail": f"reset to {self.backup or 'the start'}"}
