"""What every command has, and the commands that come from the gateway itself."""

from typing import final

from pearlgate.engine.model.reasons import Refusal
from pearlgate.engine.model.reference import Session
from pearlgate.engine.model.venues import Behaviour


class Command:
    def row(self) -> list[object]:
        """What the journal keeps: a kind, then enough to make the command again."""
        raise NotImplementedError


class Request(Command):
    """A command from a client. The engine answers each one, if only with a reject."""

    source: bytes = b""  # the message as it arrived
    fault: Refusal | None = None  # set by a protocol when the fields here cannot hold what was sent

    def __init__(self, kind: str, session: Session, mpid: str | None, client_id: str) -> None:
        self.kind = kind
        self.session = session
        self.mpid = mpid  # None: whichever the order has
        self.client_id = client_id

    def row(self) -> list[object]:
        return [self.kind, self.session.name, self.source]


@final
class Presence(Command):
    """A session logged in, or lost its connection for any reason."""

    def __init__(self, session: Session, connected: bool, version: str = "") -> None:
        self.session = session
        self.connected = connected
        self.version = version  # of its protocol, which says how its requests are read

    def row(self) -> list[object]:
        return ["connect" if self.connected else "disconnect", self.session.name, self.version]


@final
class Shutdown(Command):
    """A clean stop disconnects everyone at once, so that no cancel sets a doomed order trading."""

    def row(self) -> list[object]:
        return ["shutdown"]


@final
class SystemFailure(Command):
    """The exchange is back after a crash."""

    def row(self) -> list[object]:
        return ["system_failure"]


@final
class Advance(Command):
    """The clock has reached something that was scheduled."""

    def row(self) -> list[object]:
        return ["advance"]


@final
class BeginDay(Command):
    """The first start, or the open clock's next day."""

    def row(self) -> list[object]:
        return ["begin_day"]


@final
class EndDay(Command):
    """For the open clock, whose day has no end of its own."""

    def row(self) -> list[object]:
        return ["end_day"]


@final
class LeaveClock(Command):
    """The configuration has gone from the open clock to a calendar, or back."""

    def row(self) -> list[object]:
        return ["leave_clock"]


@final
class SetBehaviour(Command):
    def __init__(self, venue: str, behaviour: Behaviour) -> None:
        self.venue = venue
        self.behaviour = behaviour

    def row(self) -> list[object]:
        return ["behaviour", self.venue, *self.behaviour.row()]
