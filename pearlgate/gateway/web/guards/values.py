"""What the path and the query of every call under `/api` must pass, whatever its route takes."""

from fastapi import Request

from pearlgate.gateway.operations.base import Refused
from pearlgate.gateway.web.shapes import may_repeat
from pearlgate.settings.types import LONGEST_TEXT, shortened

TWO_VALUES = "given more than once, with different values"


async def check_parameters(request: Request) -> None:
    """Every value in a path or a query has the same bound, which `/openapi.json` publishes."""
    query = request.query_params.multi_items()
    for key, value in [*request.path_params.items(), *query]:
        if len(value) > LONGEST_TEXT:
            raise Refused("invalid", shortened(key), f"must be at most {LONGEST_TEXT} characters")
    first: dict[str, str] = {}
    for key, value in query:
        if request.method != "GET":
            raise Refused(
                "invalid", shortened(key), "unknown parameter", "this call takes a JSON body"
            )
        if first.setdefault(key, value) != value and not may_repeat(request.scope["route"], key):
            raise Refused("invalid", shortened(key), TWO_VALUES)
