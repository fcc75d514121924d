"""How a route learns who is calling, and how an operation becomes a route."""

import re
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, ClassVar

from fastapi import APIRouter, Depends, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, ValidationError
from pydantic.alias_generators import to_snake

from pearlgate.gateway.operations.base import Caller, Operation, Result
from pearlgate.gateway.web.guards.bodies import JsonRoute
from pearlgate.gateway.web.guards.values import check_parameters
from pearlgate.gateway.web.shapes import NoBody, Problem

_bearer = HTTPBearer(auto_error=False)


# Async, like every route, so that it runs on the exchange's loop and not in a thread.
async def _authenticate(
    request: Request, _: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> AsyncIterator[Caller]:
    """`Gate` has checked the token. `_bearer` is here to put it in the API's description."""
    async with request.app.state.calls.admitted():
        caller = Caller(request.app.state.gateway, request.scope["pearlgate.firm"])
        caller.check_is_running()
        yield caller


# It ends before the answer is sent, so that a slow reader cannot hold up a reset.
authenticate = Depends(_authenticate, scope="function")
Anyone = Annotated[Caller, authenticate]


async def _operator(caller: Anyone) -> Caller:
    caller.check_is_operator()
    return caller


Operator = Annotated[Caller, Depends(_operator)]


async def _self_service(caller: Anyone) -> Caller:
    caller.check_has_self_service()
    return caller


SelfService = Annotated[Caller, Depends(_self_service)]  # or the operator


def api_router() -> APIRouter:
    """Its routes are under `/api`, and need a token."""
    return APIRouter(
        prefix="/api",
        dependencies=[authenticate, Depends(check_parameters)],
        responses={"4XX": {"model": Problem}},
        route_class=JsonRoute,
    )


def route_for(
    method: str,
    path: str,
    operation: type[Operation[Result]],
    answer: Callable[[Caller, Result], Awaitable[object]] | None = None,
    **options: Any,
) -> APIRouter:
    """Make an operation's route, in a router of its own.

    The terms that `path` names come from the path, and the others from the JSON body. The route
    answers with the result, or with what `answer` makes of it. `options` go to FastAPI.
    """

    async def route(caller: Caller, body: BaseModel | None = None, **terms: Any) -> object:
        if body is not None:
            terms |= {key: getattr(body, key) for key in body.model_fields_set}
        checked = operation.model_construct(**terms)  # FastAPI has checked them
        result = await caller.perform(checked)
        return result if answer is None else await answer(caller, result)

    in_path = re.findall(r"{(\w+)", path)
    limited = SelfService if operation.is_self_service else Operator
    types: dict[str, Any] = {"caller": Anyone if operation.is_open_to_firms else limited}
    for name in in_path:
        types[name] = Annotated[operation.model_fields[name].rebuild_annotation(), Path()]
    parameters = [Parameter(name, Parameter.KEYWORD_ONLY, annotation=types[name]) for name in types]
    parameters.append(_body_of(operation, in_path, is_put=method == "PUT"))
    returns = signature(answer or operation.apply).return_annotation
    route.__signature__ = Signature(parameters, return_annotation=returns)  # type: ignore[attr-defined]
    router, name, about = api_router(), to_snake(operation.__name__), operation.__doc__
    router.add_api_route(path, route, methods=[method], name=name, description=about, **options)
    return router


def _body_of(operation: type[Operation[Any]], in_path: list[str], is_put: bool) -> Parameter:
    """The body's model is the operation less the path's terms, so no validator can read those.

    A body with no required term may be left out, except from a PUT, which would then erase.
    """
    body = Parameter("body", Parameter.KEYWORD_ONLY, default=None, annotation=NoBody)
    if operation.model_fields.keys() == set(in_path):
        return body
    hidden = {"__annotations__": dict.fromkeys(in_path, ClassVar[None]), "__module__": __name__}
    model: Any = type(operation.__name__, (operation,), hidden)
    with suppress(ValidationError):
        model.model_validate({})
        if not is_put:
            return body.replace(annotation=model | None)
    return body.replace(annotation=model, default=Parameter.empty)
