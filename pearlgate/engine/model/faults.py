"""The commands of the faults that change the engine or a stream."""

from typing import final

from pearlgate.engine.model.commands import Command


class FaultCommand(Command):
    pass


@final
class RejectNext(FaultCommand):
    """A count of 0 ends the fault."""

    def __init__(self, session_name: str, count: int, code: str, response: str = "NR") -> None:
        self.session_name = session_name
        self.count = count
        self.code = code
        self.response = response  # the MEO response that has the code, which names the request


@final
class SkipNumbers(FaultCommand):
    def __init__(self, session_name: str, count: int) -> None:
        self.session_name = session_name
        self.count = count


@final
class FailEngine(FaultCommand):
    def __init__(self, engine: int) -> None:
        self.engine = engine


@final
class RestoreEngine(FaultCommand):
    """`unsent` has, by MEO session, the old trading session's messages that it never got."""

    def __init__(self, engine: int, unsent: dict[str, list[bytes]] | None = None) -> None:
        self.engine = engine
        self.unsent = unsent or {}
