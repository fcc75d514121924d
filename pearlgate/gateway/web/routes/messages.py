"""The message inspector: what each session sent and was sent, and why any of it was refused."""

import json
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from pearlgate.formats.times import time_text
from pearlgate.gateway.operations.base import Id
from pearlgate.gateway.parts import Gateway
from pearlgate.gateway.web.access import Anyone
from pearlgate.gateway.web.shapes import Page, PageQuery
from pearlgate.history.inspector.index import Pace, Wanted
from pearlgate.history.inspector.logged import LoggedMessage
from pearlgate.history.message_text import decode_message, raw_text

router = APIRouter()


class MessageQuery(PageQuery):
    session: str | None = None
    order_id: Id | None = None
    client_id: str | None = None
    direction: Literal["in", "out"] | None = None
    type: str | None = Field(None, description="Such as D or N1, or an ESesM packet's, such as l")
    problems: bool = Field(False, description="Only those with a problem")
    heartbeats: bool = True
    simulator: bool = Field(True, description="False leaves out the simulator's session")
    tail: int | None = Field(
        None, ge=1, le=1000, description="Only the latest so many, whatever `limit` is"
    )


class FieldView(BaseModel):
    tag: int | None = Field(description="FIX only")
    name: str
    value: str
    meaning: str | None


class MessageView(BaseModel):
    id: int = Field(description="It rises. Pass the last as `after` to follow the messages live")
    time: str
    real_time: str
    session: str | None
    firm: str | None
    peer: str | None = Field(description="The address of a client that is not logged in")
    protocol: Literal["fix", "meo", "market_data"]
    direction: Literal["in", "out"]
    delivery: Literal["held", "delayed", "stored", "resent"] | None
    type: str
    name: str = Field(description="The type in words")
    client_id: str | None
    order_id: int | None
    raw: str = Field(description="FIX as text with its SOHs, or MEO as hex. Secrets are masked")
    fields: list[FieldView]
    problem: str | None = Field(description="The cause and the cure")


_KEYS = list(MessageView.model_fields)


@router.get("/messages", response_model=Page[MessageView])
async def list_messages(caller: Anyone, query: Annotated[MessageQuery, Query()]) -> Response:
    """Today's messages in both directions, oldest first. A firm gets those of its own sessions."""
    gateway = caller.gateway
    if gateway.recorder.pending:
        caller.catch_up()
    simulator = None if query.simulator else gateway.settings.simulator
    filters = query.model_dump(exclude={"after", "limit", "tail", "simulator"})
    wanted = Wanted(caller.firm, hidden_session=simulator.session if simulator else None, **filters)
    latest = query.tail is not None
    found = await gateway.messages.find(wanted, query.after, query.tail or query.limit + 1, latest)
    following = None
    if not latest and len(found) > query.limit:
        found.pop()
        following = found[-1].id
    # An item at a time: FastAPI would encode the whole page while trading waited.
    items, pace = [], Pace()
    for logged in found:
        items.append(json.dumps(_view(gateway, logged)))
        await pace.rest()
    body = f'{{"items":[{",".join(items)}],"next":{json.dumps(following)}}}'
    return Response(body, media_type="application/json")


def _view(gateway: Gateway, logged: LoggedMessage) -> dict[str, object]:
    name, fields = decode_message(logged, gateway.tickers)
    worded: dict[str, object] = {
        "time": time_text(logged.time),
        "real_time": time_text(logged.real_time),
        "firm": gateway.messages.firm_of(logged),
        "name": name,
        "raw": raw_text(logged),
        "fields": fields,
    }
    return {key: worded[key] if key in worded else getattr(logged, key) for key in _KEYS}
