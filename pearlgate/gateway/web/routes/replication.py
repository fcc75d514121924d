"""The switchover of a primary that has a standby."""

from fastapi import APIRouter

from pearlgate.gateway.operations.switchover import SwitchOver
from pearlgate.gateway.web.access import add_operation

router = APIRouter()

add_operation(router.post, "/switchover", SwitchOver, status_code=202)
