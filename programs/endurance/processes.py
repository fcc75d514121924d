"""An exchange with the processes that it has started, as Linux's /proc shows them."""

import os
import signal
from contextlib import suppress
from pathlib import Path

_PAGE = os.sysconf("SC_PAGE_SIZE")


def family(pid):
    """It, its descendants and, if it led a session, the orphans that it left."""
    parents, found = {}, set()
    for each in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with suppress(OSError, IndexError), open(f"/proc/{each}/stat", "rb") as file:
            state, parent, _, session = file.read().rsplit(b")", 1)[1].split()[:4]
            if state != b"Z":
                parents[each] = int(parent)
                if pid in (each, int(session)):
                    found.add(each)
    while more := {each for each, parent in parents.items() if parent in found} - found:
        found |= more
    return found


def kill_family(pid):
    """Only for a process that this program started. Returns how many there were."""
    members = family(pid)
    for each in members:
        with suppress(ProcessLookupError):
            os.kill(each, signal.SIGKILL)
    return len(members)


def resident_mib(pids):
    """A page that two of them share counts twice, so this errs on the high side."""
    pages = 0
    for pid in pids:
        with suppress(OSError):
            pages += int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * _PAGE / 2**20


def disk_mib(folder, pattern="*"):
    size = 0
    for path in folder.rglob(pattern):
        with suppress(FileNotFoundError):
            size += path.stat().st_size
    return size / 2**20
