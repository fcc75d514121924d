"""The base classes of all commands, and the commands that the gateway itself sends."""

from dataclasses import dataclass
from typing import final

from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.model.reference import Session
from pearlgate.engine.model.venues import Behaviour


class Command:
    """A command is one input to the engine, whose state changes in no other way."""


class Request(Command):
    """A request is a command from a client. The engine answers each one, if only with a reject."""

    source: bytes = b""  # the message as it arrived
    fault: Refusal | None = None  # set by a protocol when the fields here cannot hold what was sent

    def __init__(self, kind: str, session: Session, mpid: str | None, client_id: str) -> None:
        self.kind = kind
        self.session = session
        self.mpid = mpid  # None: whichever the order has
        self.client_id = client_id


@final
@dataclass
class Presence(Command):
    """A session logged in, or lost its connection for any reason."""

    session: Session
    connected: bool
    version: str = ""  # of its protocol, which says how its requests are read


@final
class Shutdown(Command):
    """A clean stop disconnects everyone at once, so that no cancel sets a doomed order trading."""


@final
class SystemFailure(Command):
    """The exchange is back after a crash."""


@final
class Advance(Command):
    """The clock has reached something that was scheduled."""


@final
class BeginDay(Command):
    """A day begins, at the first start or when the open clock is rolled."""


@final
class EndDay(Command):
    """The open clock's day ends. It needs this command, because it has no closing time."""


@final
class LeaveClock(Command):
    """The configuration has gone from the open clock to a calendar, or back."""


@final
@dataclass
class SetBehaviour(Command):
    venue: str
    behaviour: Behaviour
