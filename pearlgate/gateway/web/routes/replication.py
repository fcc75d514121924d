"""The switchover of a primary that has a standby."""

from fastapi import APIRouter, HTTPException

from pearlgate.gateway.web.access import Operator
from pearlgate.gateway.web.shapes import NoBody

router = APIRouter()

_MOST_LAG_SECONDS = 1.0


@router.post("/switchover", status_code=202)
async def switch_over(caller: Operator, _: NoBody = None) -> dict[str, str]:
    """Stop cleanly and stand by, so that a standby takes over at once. Health shows when it has."""
    status, switch = caller.gateway.replication, caller.gateway.switch_over
    if status is None or switch is None:
        raise HTTPException(409, "replication: it is not configured, so there is no standby")
    if problem := status.problem():
        raise HTTPException(503, problem)
    lag = status.lag_seconds()
    if lag is None:
        raise HTTPException(409, "replication: no standby is following the stream")
    if lag > _MOST_LAG_SECONDS:
        raise HTTPException(409, f"replication: the standby is {lag:.0f} s behind; try again soon")
    switch()
    return {"detail": "switching over"}
