"""A loaded exchange for `stalls`, with another firm's timings and the memory of its processes."""

import asyncio
import json
import math
import signal
import subprocess
import threading
import time
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from endurance.bystander import MEO_LISTENER, Bystander
from endurance.processes import family, kill_family, resident_mib
from endurance.program import require
from support import meo_spec as spec
from support import meo_wire as wire
from support.config import base_config, write_config
from support.running import HOST, PEARLGATE, Running

FULL_SIZE = 300_000  # requests
PATIENCE = 600  # seconds
DROP_COPIES = 30
PLAIN, COPIED = "ALPH1", "COPY1"  # MEO logins, with no drop copy and with all of them
_CHUNK = 500  # requests that are sent before their answers are awaited
_ID, _OLD = "N" * 12, "O" * 12


def _config(unsent_limit):
    config = base_config()
    config["exchange"] |= {
        "start": "2098-12-31T10:00:00",  # so that no move of 366 days fits the calendar
        "meo_idle_seconds": 3600,
        "max_open_orders": 1_000_000,
        "max_unsent_bytes": unsent_limit,
    }
    meo = {"protocol": "meo", "computer_id": "HOST1"}
    drop = {"firm": "ALPHA", "protocol": "drop", "covers": ["copied"]}
    config["sessions"] = [
        *(each for each in config["sessions"] if each["protocol"] != "drop"),
        {"name": "listener", "firm": "BRAVO", "username": MEO_LISTENER, **meo},
        {"name": "copied", "firm": "ALPHA", "username": COPIED, **meo},
        *({"name": f"drop-{n}", "comp_id": f"DROP{n}", **drop} for n in range(DROP_COPIES)),
    ]
    return config


class Bench(Running):
    def __init__(self, folder, requests, chance):
        self._scale, self._chance = requests / FULL_SIZE, chance
        self.unsent_limit = max(self.scaled(64 * 2**20), 2**20)
        config = _config(self.unsent_limit)
        super().__init__(config, write_config(folder, config), folder / "data")
        self.process = self._bystander = None
        self.figures = {}  # of the present input
        self._sent = 0

    def scaled(self, full_size):
        return math.ceil(full_size * self._scale)

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    async def start(self, prefix=(), data_dir=None, stderr=None):
        ready = self.path.with_name("ready")
        ready.unlink(missing_ok=True)
        data_dir = data_dir or self.data_dir
        options = ["--config", self.path, "--data-dir", data_dir, "--ready-file", ready]
        with self.path.with_name("err").open("w") as log:
            self.process = subprocess.Popen(
                [*prefix, *PEARLGATE, "serve", *options],
                stdout=subprocess.DEVNULL,
                stderr=stderr or log,
                start_new_session=True,
            )
        async with asyncio.timeout(PATIENCE):
            while not ready.exists():
                require(self.running, f"it did not start: {self.last_words()}")
                await asyncio.sleep(0.01)
        self._listening_on(json.loads(ready.read_text()))

    async def stop(self, how=signal.SIGKILL):
        if self.process is not None:
            process, self.process = self.process, None
            process.send_signal(how)
            await asyncio.to_thread(process.wait)
            kill_family(process.pid)

    def last_words(self):
        return self.path.with_name("err").read_text()[-500:]

    async def timed(self, name, method, path, token="operator", **options):
        began = time.monotonic()
        response = await self.request(method, f"/api{path}", token, timeout=PATIENCE, **options)
        self.note(name, time.monotonic() - began)
        return response

    def note(self, name, value):
        """Of several, the worst is kept."""
        self.figures[name] = max(value, self.figures.get(name, 0))

    @asynccontextmanager
    async def watched(self):
        """Another firm trades from before the block until a little after it."""
        self._bystander = await Bystander().start(self.ports)
        try:
            yield
            await asyncio.sleep(min(self._scale, 1))
            await self.take_timings("worst round trip")
        finally:
            await self._bystander.stop()

    async def take_timings(self, name):
        seen = await self._bystander.report()
        self.figures["round trips"] = self.figures.get("round trips", 0) + seen["trips"]
        self.note(name, seen["worst"])
        self.note("longest FIX silence", seen["fix"])
        self.note("longest MEO silence", seen["meo"])

    @asynccontextmanager
    async def weighed(self):
        """Samples can miss a peak, so the exchange's own high-water mark counts too."""
        done = threading.Event()

        def sample():
            while True:
                is_last = done.wait(0.1)
                with suppress(AttributeError, OSError, IndexError):  # between two starts
                    pid = self.process.pid
                    status = Path(f"/proc/{pid}/status").read_text()
                    own = int(status.split("VmHWM:")[1].split()[0]) / 1024
                    self.note("peak MiB", max(own, resident_mib(family(pid))))
                if is_last:
                    return

        with suppress(OSError):
            Path(f"/proc/{self.process.pid}/clear_refs").write_text("5")  # resets the mark
        thread = threading.Thread(target=sample)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    async def load(self, requests):
        """Half of them are orders that trade, and the rest are orders and their cancels."""
        buy, sell = wire.order(_ID), wire.order(_ID, instructions=wire.SELL)
        pairs = [(buy, sell), (buy, wire.cancel(_ID, _OLD))]
        await self._send(
            PLAIN, [n for _ in range(requests // 2) for n in self._chance.choice(pairs)]
        )

    async def rest(self, username, orders):
        prices = [wire.order(_ID, size=1, price=9_000_000 + 10_000 * n) for n in range(90)]
        await self._send(username, self._chance.choices(prices, k=orders))

    async def _send(self, username, templates):
        reader, writer = await asyncio.open_connection(HOST, self.ports["meo"])
        try:
            writer.write(spec.login(username, (0, 0)))
            for at in range(0, len(templates), _CHUNK):
                chunk = [self._numbered(each) for each in templates[at : at + _CHUNK]]
                writer.write(b"".join(chunk) + wire.cancel("barrier", "none", symbol=0))
                data = b""
                while b"barrier" not in data:
                    more = await asyncio.wait_for(reader.read(2**20), PATIENCE)
                    require(more, f"the load was disconnected after {data[-100:]}")
                    data = data[-100:] + more
            writer.write_eof()
            await reader.read()  # until it has hung up, the login is taken
        finally:
            writer.close()

    def _numbered(self, template):
        self._sent += 1
        template = template.replace(_OLD.encode(), b"%012d" % (self._sent - 1))
        return template.replace(_ID.encode(), b"%012d" % self._sent)
