"""The portal at `/`, and the API under `/api`, where all but the health check needs a token."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence

from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel
from pydantic_core import ErrorDetails
from starlette.exceptions import HTTPException as StarletteHTTPException

from pearlgate import __version__
from pearlgate.build import COMPILED
from pearlgate.gateway.alerts.destination import Destination
from pearlgate.gateway.api import (
    adjustments,
    books,
    clock,
    counterparty,
    events,
    faults,
    identity,
    market,
    mass_cancel,
    messages,
    metrics,
    orders,
    replay,
    risk,
    risk_groups,
    risk_in_force,
    risk_lists,
    sessions,
    status,
    tape,
    trades,
    venues,
)
from pearlgate.gateway.api.access import FAILED, authenticate
from pearlgate.gateway.api.body_limit import BodyLimit
from pearlgate.gateway.api.shapes import Problem
from pearlgate.gateway.journal.store.unavailable import Unavailable
from pearlgate.gateway.portal import routes as portal
from pearlgate.gateway.settings.load import describe
from pearlgate.gateway.venue import Venue

_ROUTES = (
    *(identity, books, tape, orders, trades, sessions, events, risk, risk_groups, mass_cancel),
    *(risk_in_force, risk_lists, counterparty, replay),
    *(clock, market, status, venues, adjustments, faults, messages, metrics),
)


class Health(BaseModel):
    version: str
    compiled: bool


async def get_health(request: Request) -> Health:
    if request.app.state.venue.sequencer.failed.is_set():
        raise HTTPException(503, FAILED)
    if problem := request.app.state.venue.history.problem:
        raise HTTPException(503, f"{problem}; trading goes on")
    return Health(version=__version__, compiled=COMPILED)


def _error(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    """In ASCII: the detail may repeat a key that JSON can spell and UTF-8 cannot."""
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")


async def _refuse(_: Request, error: Exception) -> Response:
    """Every error has the same shape: one sentence, which starts with the field."""
    assert isinstance(error, RequestValidationError)
    problems = [_problem(each) for each in error.errors()]
    return _error(422, "; ".join(problems))


def _problem(error: ErrorDetails) -> str:
    where, *field = error["loc"]
    if error["type"] == "json_invalid" or (not field and error["type"] != "value_error"):
        return f"{where}: must be a JSON object, sent with Content-Type: application/json"
    return describe({**error, "loc": tuple(field)})


async def _check_query(request: Request) -> None:
    """Of repeats the last would win, and `symbol=A&symbol=B` would seem to say that A has none."""
    for key, count in Counter(key for key, _ in request.query_params.multi_items()).items():
        if request.method != "GET":
            raise HTTPException(422, f"{key}: unknown parameter; this call takes a JSON body")
        if count > 1:
            raise HTTPException(422, f"{key}: given more than once")


async def _fail(request: Request, error: Exception) -> Response:
    assert isinstance(error, StarletteHTTPException)
    if error.status_code == 404 and "route" not in request.scope:
        return _error(404, f"there is no route {request.url.path}; /openapi.json lists them")
    return _error(error.status_code, error.detail, error.headers)


async def _unavailable(_: Request, error: Exception) -> Response:
    return _error(503, f"{error}; trading goes on")


def create_app(venue: Venue, destinations: Sequence[Destination] = ()) -> FastAPI:
    # No documentation pages: they would load scripts from elsewhere.
    app = FastAPI(title="pearlgate", version=__version__, docs_url=None, redoc_url=None)
    app.state.venue = venue
    app.state.destinations = destinations
    app.state.replays = {}  # the number of each ticker's latest
    app.add_middleware(BodyLimit)
    app.add_exception_handler(RequestValidationError, _refuse)
    app.add_exception_handler(StarletteHTTPException, _fail)
    app.add_exception_handler(Unavailable, _unavailable)
    app.add_api_route("/api/health", get_health)
    app.include_router(portal.router)
    for module in _ROUTES:
        app.include_router(
            module.router,
            prefix="/api",
            dependencies=[Depends(authenticate), Depends(_check_query)],
            responses={"4XX": {"model": Problem}},
        )
    return app
