"""Starting each server in a process and a folder of its own, for one measurement."""

import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import Any

from pearlgate.clients.api import ApiClient, Refused
from pearlgate.testing.nats_server import running_nats
from race.configs import CHANNELS, write_config

HERE = Path(__file__).parent
PYTHON = [sys.executable, "-P"]  # -P keeps the checkout off the path, so the installed build runs
_QUICKFIX = """
[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
SocketNodelay=Y
FileStorePath=store
StartTime=00:00:00
EndTime=00:00:00
UseDataDictionary=N
BeginString=FIX.4.2
SenderCompID=EPRL
"""
_LOW_PORTS = cycle(range(21_000, 22_000))
_build = tempfile.TemporaryDirectory(prefix="pearlgate-bench-")


@dataclass
class Server:
    process: subprocess.Popen[bytes]
    folder: Path
    ports: dict[str, int] = field(default_factory=dict)
    start_seconds = 0.0
    longest_pause = 0.0  # known once it has stopped

    def seconds_queued(self) -> float:
        """How long its main thread has been ready to run, with no processor free for it."""
        return int(Path(f"/proc/{self.process.pid}/schedstat").read_text().split()[1]) / 1e9

    def resident_bytes(self) -> int:
        return int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1]) * 4096


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=_build.name) as name:
        yield Path(name)


@contextmanager
def pearlgate(
    symbols: int = 10,
    sessions: int = 1,
    protected: bool = False,
    polls: bool = True,
    feeds: bool = False,
    sync: str = "never",
    program: Sequence[str] = (),
) -> Iterator[Server]:
    """The feeds go to sockets that nobody reads, since there is no third core for a subscriber."""
    with scratch() as folder, ExitStack() as stack:
        lines = [stack.enter_context(_line()) for _ in range(2 * len(CHANNELS) * feeds)]
        ports = [each.getsockname()[1] for each in lines]
        write_config(folder, symbols, sessions, protected, polls, ports, sync=sync)
        with pearlgate_in(folder, program) as server:
            yield server
        for each in lines:
            assert len(each.recv(2048)) > 0, "a feed was silent"


@contextmanager
def pair(nats_servers: int) -> Iterator[tuple[Server, Server]]:
    """A primary and a standby that follows it, with their NATS servers."""
    with scratch() as folder, ExitStack() as stack:
        routes = [f"nats://127.0.0.1:{_low_port()}" for _ in range(nats_servers)]
        urls, config = [], folder / "nats.conf"
        config.write_text("jetstream { sync_interval: always }")  # as in the guide
        for n, route in enumerate(routes):
            cluster = ["--name", f"n{n}", "--cluster_name", "bench", "--cluster", route]
            options = [*cluster, "--routes", ",".join(routes)] if nats_servers > 1 else []
            options += ["--config", str(config)]
            urls.append(stack.enter_context(running_nats(folder / f"nats{n}", *options)))
        nodes = []
        for role in ("primary", "standby"):
            (folder / role).mkdir()
            write_config(folder / role, 10, 1, False, nats=urls)
            nodes.append(stack.enter_context(pearlgate_in(folder / role)))
            until_health(nodes[-1], lambda health: health["replication"]["has_primary"])
        try:
            until_health(nodes[0], lambda health: health["replication"]["standbys"])
            yield nodes[0], nodes[1]
        finally:
            for node in nodes:  # or the standby would take over first
                node.process.kill()


@contextmanager
def replicated(nats_servers: int) -> Iterator[Server]:
    with pair(nats_servers) as (primary, _):
        yield primary


def until_health(server: Server, is_good: Callable[[Any], object]) -> None:
    api, deadline = ApiClient("127.0.0.1", server.ports["http"], ""), time.monotonic() + 60
    while time.monotonic() < deadline:
        with suppress(Refused, OSError):
            if is_good(api("GET", "health")):
                return
        time.sleep(0.02)
    raise AssertionError("the node did not take its role")


def counted(**shape: Any) -> AbstractContextManager[Server]:
    """Under callgrind, which counts nothing until it is told to."""
    callgrind = ["valgrind", "--tool=callgrind", "--quiet", "--callgrind-out-file=callgrind.out"]
    callgrind += ["--instr-atstart=no", "--separate-threads=yes"]
    program = [*callgrind, *PYTHON, str(HERE / "counted.py")]
    return pearlgate(polls=False, program=program, **shape)


def _line() -> socket.socket:
    line = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    line.bind(("127.0.0.1", 0))
    line.setblocking(False)
    return line


@contextmanager
def pearlgate_in(
    folder: Path, program: Sequence[str] = (), more: Sequence[str] = ()
) -> Iterator[Server]:
    ready, pause = folder / "ready.json", folder / "pause"
    ready.unlink(missing_ok=True)
    options = ["--config", "exchange.toml", "--log-level", "warning", "--ready-file", str(ready)]
    start = time.perf_counter()
    program = program or [*PYTHON, str(HERE / "watched.py"), str(pause)]
    with _running([*program, "serve", *more, *options], folder) as server:
        while not ready.exists():
            assert server.process.poll() is None, "pearlgate did not start"
            time.sleep(0.005)
        server.start_seconds = time.perf_counter() - start
        server.ports = json.loads(ready.read_text())
        yield server
    if pause.exists():
        server.longest_pause = float(pause.read_text())


@contextmanager
def baseline(symbols: int = 10, sessions: int = 1) -> Iterator[Server]:
    """QuickFIX listens on every interface, so it runs for no longer than it is measured."""
    port = _free_port()
    with scratch() as folder:
        members = "".join(f"[SESSION]\nTargetCompID=FIX{n}\n" for n in range(sessions))
        (folder / "acceptor.cfg").write_text(_QUICKFIX.format(port=port) + members)
        with _running([str(_baseline_program()), "acceptor.cfg"], folder) as server:
            yield _listening(server, port)


@contextmanager
def echo() -> Iterator[Server]:
    port = _free_port()
    with (
        scratch() as folder,
        _running([*PYTHON, str(HERE / "echo.py"), str(port)], folder) as server,
    ):
        yield _listening(server, port)


@cache
def _baseline_program() -> Path:
    program = Path(_build.name) / "baseline"
    flags = ["-O2", "-std=c++14", "-w", "-o", str(program), "-lquickfix", "-pthread"]
    try:
        subprocess.run(["g++", str(HERE / "baseline.cpp"), *flags], check=True)
    except (OSError, subprocess.CalledProcessError):
        sys.exit("the baseline needs g++ and QuickFIX: apt-get install g++ libquickfix-dev")
    return program


@contextmanager
def _running(command: list[str], folder: Path) -> Iterator[Server]:
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        try:
            yield Server(process, folder)
        finally:
            process.terminate()


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def _low_port() -> int:
    """Below those that the system hands out, which a server that starts meanwhile could get."""
    while True:
        port = next(_LOW_PORTS)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def _listening(server: Server, port: int) -> Server:
    while True:
        assert server.process.poll() is None, "the server did not start"
        with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            server.ports = {"fix": port}
            return server
        time.sleep(0.02)
