"""Who is calling: the operator, or one firm."""

from dataclasses import dataclass
from hmac import compare_digest
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pearlgate.gateway.venue import Venue

_bearer = HTTPBearer(auto_error=False)


@dataclass(frozen=True)
class Access:
    venue: Venue
    firm: str | None  # None is the operator

    def may_see(self, firm: str) -> bool:
        return self.firm in (None, firm)


# Async, like every route, so that it runs on the exchange's loop and not in a thread.
async def authenticate(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Access:
    venue: Venue = request.app.state.venue
    given = credentials.credentials.encode() if credentials else b""
    holders = [(venue.operator_token, None), *((f.token, f.name) for f in venue.settings.firms)]
    matches = [firm for token, firm in holders if token and compare_digest(token.encode(), given)]
    if not matches:
        detail = "this call needs the header Authorization: Bearer <token>, with a valid token"
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    if venue.sequencer.failed.is_set():
        raise HTTPException(503, "the exchange has failed and is stopping")
    return Access(venue, matches[0])


Caller = Annotated[Access, Depends(authenticate)]
