"""The health check, which needs no token."""

from fastapi import Request
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel, Field

from pearlgate import __version__
from pearlgate.build import COMPILED
from pearlgate.gateway.operations.base import FAILED
from pearlgate.gateway.replication.status import Role, Status


class ReplicationView(BaseModel):
    lag_seconds: float | None = Field(description="A standby's own; a primary's closest standby's")
    standbys: int = Field(description="That a primary hears from")
    has_primary: bool = Field(description="Whether this node is one, or follows one")


class Health(BaseModel):
    version: str
    compiled: bool
    role: Role
    replication: ReplicationView | None = Field(None, description="Only with [replication]")
    detail: str | None = Field(None, description="Only with status 503: what is wrong")


async def get_health(request: Request) -> Response:
    gateway = request.app.state.gateway
    problem = gateway.history.problem and f"{gateway.history.problem}; trading goes on"
    problem = gateway.flusher.problem() or problem
    return health_of(gateway.replication, FAILED if gateway.sequencer.failed.is_set() else problem)


def health_of(status: Status | None, problem: str = "") -> Response:
    health = Health(version=__version__, compiled=COMPILED, role="primary")
    if status is not None:
        health.role, problem = status.role(), status.problem() or problem
        health.replication = ReplicationView(
            lag_seconds=status.lag_seconds(),
            standbys=status.standbys(),
            has_primary=health.role == "primary" or status.sees_primary,
        )
    if problem:
        health.detail = problem
    return JSONResponse(health.model_dump(exclude_unset=True), 503 if problem else 200)
