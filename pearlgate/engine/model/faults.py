"""These commands start the faults that change the engine or a session's stream."""

from typing import final

from pearlgate.engine.model.commands import Command


class FaultCommand(Command):
    pass


@final
class RejectNext(FaultCommand):
    """A session's next `count` requests of one kind are rejected. A count of 0 ends the fault."""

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
    """An engine returns. `unsent` has the messages that each MEO session missed before it failed."""

    def __init__(self, engine: int, unsent: dict[str, list[bytes]] | None = None) -> None:
        self.engine = engine
        self.unsent = unsent or {}
