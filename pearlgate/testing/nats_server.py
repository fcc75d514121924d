"""A NATS server of the test's own."""

import json
import os
import shutil
import subprocess
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pearlgate.testing.configuration import HOST
from pearlgate.testing.queries import tries

_PATIENCE_SECONDS = 30


def nats_program() -> str:
    """Find nats-server, even in a virtual environment or in Debian's place, off the PATH."""
    places = [sysconfig.get_path("scripts"), *os.get_exec_path(), "/usr/sbin"]
    found = shutil.which("nats-server", path=os.pathsep.join(places))
    if found is None:
        raise RuntimeError("a pair needs nats-server on the PATH: apt-get install nats-server")
    return found


@contextmanager
def running_nats(folder: Path, *options: str) -> Iterator[str]:
    """Run a server with JetStream on a free loopback port, and yield its URL."""
    folder.mkdir(parents=True, exist_ok=True)
    command = [nats_program(), "--jetstream", "--store_dir", str(folder), "--addr", HOST]
    command += ["--port", "-1", "--ports_file_dir", str(folder), *options]
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(command, stdout=log, stderr=log) as process,
    ):
        try:
            yield _url(folder, process)
        finally:
            process.kill()


def _url(folder: Path, process: subprocess.Popen[bytes]) -> str:
    for _ in tries(_PATIENCE_SECONDS):
        if process.poll() is not None:
            break
        for path in folder.glob(f"*_{process.pid}.ports"):
            with suppress(ValueError):  # it is still being written
                return str(json.loads(path.read_text())["nats"][0])
    raise RuntimeError(f"nats-server did not start:\n{(folder / 'log').read_text()}")
