"""Who is calling: the operator, or one firm."""

from dataclasses import dataclass
from hmac import compare_digest
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pearlgate.engine.listing import Listing
from pearlgate.engine.model.commands import Command
from pearlgate.gateway.venue import Venue

FAILED = "the exchange has failed and is stopping"

_bearer = HTTPBearer(auto_error=False)


@dataclass(frozen=True)
class Access:
    venue: Venue
    firm: str | None  # None is the operator

    def may_see(self, firm: str) -> bool:
        return self.firm in (None, firm)

    def run(self, command: Command | None, alone: bool = False) -> None:
        """Returns once the effects are journaled and the reports are written.

        Waiting requests go first, unless `alone`: the caller has checked the state as it is now.
        """
        if alone and command is not None:
            self.venue.sequencer.run(command)
        else:
            self.venue.sequencer.turn(command)
        if self.venue.sequencer.failed.is_set():
            raise HTTPException(503, FAILED)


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
        raise HTTPException(503, FAILED)
    return Access(venue, matches[0])


Caller = Annotated[Access, Depends(authenticate)]


async def _operator(caller: Caller) -> Access:
    if caller.firm is not None:
        raise HTTPException(403, "this call needs the operator's token")
    return caller


async def _listing(caller: Caller, symbol: str) -> Listing:
    listings = caller.venue.exchange.listings.by_ticker
    if symbol not in listings:
        hint = f"; did you mean {symbol.upper()!r}?" if symbol.upper() in listings else ""
        raise HTTPException(404, f"symbol: {symbol!r} is not listed{hint}")
    return listings[symbol]


Operator = Annotated[Access, Depends(_operator)]
Listed = Annotated[Listing, Depends(_listing)]
