"""Certifying a session's client."""

from fastapi import APIRouter

from pearlgate.gateway.certification.operations import (
    Certify,
    StopCertification,
    runner_of,
    runners,
)
from pearlgate.gateway.certification.results import Certification
from pearlgate.gateway.web.access import Operator, add_operation
from pearlgate.gateway.web.shapes import NoQuery

router = APIRouter(prefix="/certifications")


@router.get("")
async def list_certifications(caller: Operator, _: NoQuery) -> list[Certification]:
    """Each session's latest run, since this start."""
    return [runner.run for runner in runners(caller.gateway).values()]


@router.get("/{session}")
async def get_certification(caller: Operator, session: str, _: NoQuery) -> Certification:
    runner = runner_of(caller.gateway, session)
    runner.watch()
    return runner.run


add_operation(router.post, "", Certify)
add_operation(router.delete, "/{session}", StopCertification)
