"""The API's routes under `/api`. All but the health check need a token."""

from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from pearlgate import __version__
from pearlgate.gateway.api import books, orders, sessions, trades
from pearlgate.gateway.api.access import authenticate
from pearlgate.gateway.build import COMPILED
from pearlgate.gateway.settings.load import describe
from pearlgate.gateway.venue import Venue


class Health(BaseModel):
    version: str
    compiled: bool


async def get_health(request: Request) -> Health:
    if request.app.state.venue.sequencer.failed.is_set():
        raise HTTPException(503, "the exchange has failed and is stopping")
    return Health(version=__version__, compiled=COMPILED)


async def _refuse(_: Request, error: Exception) -> JSONResponse:
    """Every error has the same shape: one sentence, which starts with the field."""
    assert isinstance(error, RequestValidationError)
    problems = [describe(each | {"loc": each["loc"][1:] or each["loc"]}) for each in error.errors()]
    return JSONResponse({"detail": "; ".join(problems)}, 422)


def create_app(venue: Venue) -> FastAPI:
    # No documentation pages: they would load scripts from elsewhere.
    app = FastAPI(title="pearlgate", version=__version__, docs_url=None, redoc_url=None)
    app.state.venue = venue
    app.add_exception_handler(RequestValidationError, _refuse)
    app.add_api_route("/api/health", get_health)
    for module in (books, orders, trades, sessions):
        app.include_router(module.router, prefix="/api", dependencies=[Depends(authenticate)])
    return app
