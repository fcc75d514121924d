"""`pearlgate serve` in a process forked from one that has done the imports, which take most of a start.

Run as a program, this file is that parent. For each line of arguments that it reads, it prints the
child's id, and then its exit status.
"""

import asyncio
import gc
import json
import os
import signal
import sys
import traceback
from contextlib import suppress
from importlib import import_module

from endurance.processes import kill_family
from endurance.program import child_environment, require
from endurance.wire import PATIENCE
from support.running import Running

_IMPORTS = [
    *("pearlgate.cli.server.serve", "pearlgate.gateway.web.app", "pearlgate.gateway.web.http"),
    *("pearlgate.gateway.simulator.live_market", "uvloop", "anyio._backends._asyncio"),
]


class Forked(Running):
    def __init__(self, config, path, data_dir):
        super().__init__(config, path, data_dir)
        self.ready_file, self.stderr = path.with_name("ready"), path.with_name("err")
        self.pid = self._parent = self._status = None
        self._spared = []  # killed exchanges whose children may be alive

    @property
    def running(self):
        return self._status is not None and not self._status.done()

    async def launch(self):
        self._parent = self._parent or await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", __name__),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=child_environment(),
        )
        self.ready_file.unlink(missing_ok=True)
        files = [self.stderr, self.path, self.data_dir, self.ready_file]
        self._parent.stdin.write(json.dumps([*map(str, files)]).encode() + b"\n")
        self.pid = int(await self._parent.stdout.readline())
        self._status = asyncio.create_task(self._parent.stdout.readline())

    async def start(self):
        await self.launch()
        async with asyncio.timeout(PATIENCE):
            while not self.ready_file.exists():
                if not self.running:
                    require(False, f"it did not start: {self.stderr.read_text()}")
                await asyncio.sleep(0.005)
        self._listening_on(json.loads(self.ready_file.read_text()))

    async def stop(self, how=signal.SIGTERM, spare_children=False):
        """Returns the exit status. Spared children work on beside the next exchange."""
        if self._status is None:
            return None
        if self.running:
            with suppress(ProcessLookupError):
                os.kill(self.pid, how)
        status, self._status = int(await self._status), None
        self._spared.append(self.pid)
        while len(self._spared) > spare_children:
            kill_family(self._spared.pop(0))
        return status

    async def close(self):
        await super().close()
        for pid in self._spared:
            kill_family(pid)
        if self._parent:
            self._parent.stdin.close()
            await self._parent.wait()


def _serve(app, log, config, data_dir, ready_file):
    status = 1
    try:
        os.setsid()
        nothing = os.open(os.devnull, os.O_RDWR)
        os.dup2(nothing, 0)
        os.dup2(nothing, 1)
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
        app(["serve", "--config", config, "--data-dir", data_dir, "--ready-file", ready_file])
    except SystemExit as end:
        status = end.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def _fork_on_request():
    from typer.main import get_command

    app = get_command(import_module("pearlgate.cli.main").app)
    for name in _IMPORTS:
        with suppress(ImportError):
            import_module(name)
    gc.freeze()
    for line in sys.stdin:
        if not (pid := os.fork()):
            _serve(app, *json.loads(line))
        try:
            print(pid, flush=True)
            status = os.waitpid(pid, 0)[1]
        except BaseException:  # Ctrl-C does not reach another session
            kill_family(pid)
            raise
        print(os.waitstatus_to_exitcode(status), flush=True)


if __name__ == "__main__":
    _fork_on_request()
