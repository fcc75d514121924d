"""The process of a user's client, which must not outlive the command that started it."""

import os
import signal
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired

_ENDING_SECONDS = 3  # between SIGTERM and SIGKILL
# Its input ends only if we die, even by SIGKILL. It then ends the client's process group.
_WATCHDOG = f'read _; kill -s TERM -- "-$1" && sleep {_ENDING_SECONDS} && kill -s KILL -- "-$1"'


class ClientProcess:
    """The client has a process group of its own, so that a script's children end with it."""

    def __init__(self, command: list[str], environment: dict[str, str]) -> None:
        self._process = Popen(command, env=environment, start_new_session=True)
        self._watchdog = Popen(
            ["/bin/sh", "-c", _WATCHDOG, "sh", str(self._process.pid)],
            stdin=PIPE,
            stdout=DEVNULL,
            stderr=DEVNULL,
            start_new_session=True,
        )

    def status(self, seconds: float) -> int | None:
        """Return its exit status, or None if it still runs after so long."""
        with suppress(TimeoutExpired):
            return self._process.wait(seconds)
        return None

    def end(self) -> None:
        for number in (signal.SIGTERM, signal.SIGKILL):
            with suppress(ProcessLookupError, PermissionError):  # They have all ended.
                os.killpg(self._process.pid, number)
            self.status(_ENDING_SECONDS)
        self._watchdog.kill()
        self._watchdog.communicate()
