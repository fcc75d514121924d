"""The portal at `/`, and the API under `/api`, where all but the health check needs a token."""

import re
from dataclasses import replace
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic_core import ErrorDetails
from starlette.exceptions import HTTPException
from starlette.middleware.body_limit import RequestBodyLimitMiddleware

from pearlgate import __version__
from pearlgate.gateway.operations.base import RefusalKind, Refused
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.web import routes
from pearlgate.gateway.web.guards.calls import Calls, CurrentGate
from pearlgate.gateway.web.guards.gate import BODY_TOO_LARGE, MAX_BODY, error_response
from pearlgate.gateway.web.guards.once import ActOnce
from pearlgate.gateway.web.guards.stored import AnswerWhenStored
from pearlgate.gateway.web.portal import routes as portal
from pearlgate.gateway.web.routes.health import Health, get_health
from pearlgate.history.days import NoSuchDay
from pearlgate.journal.store.failures import Unavailable
from pearlgate.settings.load import describe
from pearlgate.settings.types import LONGEST_TEXT, FieldProblem, first_few

_STATUSES: dict[RefusalKind, int] = {
    "forbidden": 403,
    "not_found": 404,
    "conflict": 409,
    "invalid": 422,
    "unavailable": 503,
}
# Every module under routes/ is served. The health check is added apart, since it needs no token.
_MODULES = [
    import_module(each.name)
    for each in iter_modules(routes.__path__, f"{routes.__name__}.")
    if not each.name.endswith(".health")
]
_ROUTERS = [each for one in _MODULES for each in getattr(one, "routers", None) or [one.router]]


async def _refused(_: Request, error: Refused) -> Response:
    return error_response(_STATUSES[error.kind], error.problems())


async def _no_such_day(_: Request, error: NoSuchDay) -> Response:
    return error_response(_STATUSES[error.kind], [FieldProblem("day", error.cause)])


async def _malformed(_: Request, error: RequestValidationError) -> Response:
    return error_response(422, first_few(map(_problem, error.errors())))


def _problem(error: ErrorDetails) -> FieldProblem:
    where, *field = error["loc"]
    if error["type"] == "json_invalid" or (not field and error["type"] != "value_error"):
        cause = "must be a JSON object, sent with Content-Type: application/json"
        return FieldProblem(str(where), cause)
    # A body is JSON, which has no headings, but `play` sends these two from a file.
    problem = describe({**error, "loc": tuple(field)}, is_toml=field in (["rules"], ["steps"]))
    if where != "query":
        return problem
    cause = problem.cause
    if error["type"] == "too_long":
        cause = f"must be given at most {error['ctx']['max_length']} times"
    return replace(problem, field=re.sub(r"\[\d+]$", "", problem.field), cause=cause)


async def _fail(request: Request, error: HTTPException) -> Response:
    if error.status_code == 404 and "route" not in request.scope:
        cause = f"there is no route {request.url.path}"
        return error_response(404, [FieldProblem("", cause, "/openapi.json lists them")])
    if isinstance(error.__cause__, Refused):  # FastAPI wraps all that reading a body raises.
        return await _refused(request, error.__cause__)
    if error.status_code == 400 and isinstance(error.__cause__, (RecursionError, ValueError)):
        problem = "must be JSON in UTF-8, with no very deep nesting and no very long number"
        return error_response(422, [FieldProblem("body", problem)])
    detail = BODY_TOO_LARGE if error.status_code == 413 else error.detail
    return error_response(error.status_code, detail, error.headers)


async def _unavailable(_: Request, error: Exception) -> Response:
    return error_response(503, f"{error}; trading goes on")


class _App(FastAPI):
    """Its OpenAPI description shows the limit on the length of each parameter."""

    def openapi(self) -> dict[str, Any]:
        description = super().openapi()
        operations = [each for path in description["paths"].values() for each in path.values()]
        for parameter in (each for one in operations for each in one.get("parameters", [])):
            for choice in parameter["schema"].get("anyOf", [parameter["schema"]]):
                schema = choice.get("items", choice)
                if schema.get("type") == "string" and "enum" not in schema:
                    schema.setdefault("maxLength", LONGEST_TEXT)
        return description


def answer_refusals(app: FastAPI) -> None:
    app.exception_handler(RequestValidationError)(_malformed)
    app.exception_handler(Refused)(_refused)


def create_app(gateway: Gateway, calls: Calls | None = None) -> FastAPI:
    """Build the API and the portal. Routes find the gateway in `app.state`, as a reset leaves it."""
    # It has no documentation pages, since they would load scripts from elsewhere.
    app = _App(title="pearlgate", version=__version__, docs_url=None, redoc_url=None)
    app.state.gateway, app.state.calls = gateway, calls or Calls()
    # A request meets these from the last to the first.
    app.add_middleware(ActOnce)
    app.add_middleware(RequestBodyLimitMiddleware, MAX_BODY)
    app.add_middleware(AnswerWhenStored)
    app.add_middleware(CurrentGate)
    answer_refusals(app)
    app.exception_handler(NoSuchDay)(_no_such_day)
    app.exception_handler(HTTPException)(_fail)
    app.exception_handler(Unavailable)(_unavailable)
    app.add_api_route("/api/health", get_health, response_model=Health)
    # `include_router` would build each route again at its first call, while trading waits.
    for router in (portal.router, *_ROUTERS):
        app.routes.extend(router.routes)
    return app
