"""Starting one of the package's modules as a child process."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import pearlgate


def child_command(module: str, *arguments: str | Path) -> list[str | Path]:
    return [sys.executable, "-P", "-m", module, *arguments]


def put_in_background(pid: int) -> None:
    """Leave it only the time that nothing else wants. Only root could undo this.

    A process that is merely nice still takes whole time slices, of about 4 ms, from trading.
    """
    with suppress(OSError):  # it may have ended
        if sys.platform == "linux":
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
        else:
            os.setpriority(os.PRIO_PROCESS, pid, 19)


def child_environment() -> dict[str, str]:
    """Return an environment in which a child imports this very copy of the package."""
    places = [str(Path(pearlgate.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, places))}
