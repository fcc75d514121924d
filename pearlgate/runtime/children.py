"""Starting one of the package's modules as a child process."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, Popen

import pearlgate


def start_child(
    module: str, *arguments: str | Path, stdin: int = DEVNULL, stderr: int = DEVNULL
) -> Popen[str]:
    """Run a module from this very copy of the package, however that was found."""
    places = [str(Path(pearlgate.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    return Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, places))},
        stdin=stdin,
        stdout=DEVNULL,
        stderr=stderr,
        text=True,
        process_group=0,  # Ctrl-C is for the exchange
    )


def put_in_background(pid: int) -> None:
    """Leave it only the time that nothing else wants. Only root could undo this.

    A process that is merely nice still takes whole time slices, of about 4 ms, from trading.
    """
    with suppress(OSError):  # it may have ended
        if sys.platform == "linux":
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
        else:
            os.setpriority(os.PRIO_PROCESS, pid, 19)
