"""A primary hands over to its standby."""

from pearlgate.gateway.operations.base import Call, Operation, Refused

_MOST_LAG_SECONDS = 1.0


class SwitchOver(Operation[dict[str, str]]):
    """Stop cleanly and stand by, so that a standby takes over at once. Health shows when it has."""

    async def apply(self, call: Call) -> dict[str, str]:
        status, switch = call.gateway.replication, call.gateway.switch_over
        if status is None or switch is None:
            raise Refused("conflict", "replication", "it is not configured, so there is no standby")
        if problem := status.problem():
            raise Refused("unavailable", "", problem)
        lag = status.lag_seconds()
        if lag is None:
            raise Refused("conflict", "replication", "no standby is following the stream")
        if lag > _MOST_LAG_SECONDS:
            cause = f"the standby is {lag:.0f} s behind"
            raise Refused("conflict", "replication", cause, "try again soon")
        call.run(None)  # so that the standby has the audit entry
        switch()
        return {"detail": "switching over"}
