"""Faults on demand, for the operator."""

from fastapi import APIRouter

from pearlgate.gateway.operations import faults
from pearlgate.gateway.web.access import Operator, add_operation
from pearlgate.gateway.web.shapes import NoQuery

router = APIRouter(prefix="/faults")


@router.get("", response_model_exclude_none=True)
async def list_faults(caller: Operator, _: NoQuery) -> list[faults.Fault]:
    return faults.in_force(caller.gateway)


add_operation(router.post, "", faults.AddFault, response_model_exclude_none=True)
add_operation(router.delete, "/{session}", faults.ClearFaults, response_model_exclude_none=True)
add_operation(
    router.delete, "/feeds/{feed}", faults.ClearFeedFaults, response_model_exclude_none=True
)
