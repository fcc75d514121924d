"""A day of a million fills is stated and reconciled in time and in flat memory, and holds up nobody."""

import asyncio
import csv
import filecmp
import gc
import json
import os
import random
import time
from contextlib import asynccontextmanager
from pathlib import Path

from endurance.bystander import MEO_LISTENER, Bystander
from endurance.processes import disk_mib, family, resident_mib
from endurance.program import main, require
from support import meo_spec as spec
from support import meo_wire as wire
from support.config import START, base_config, write_config
from support.fix_wire import framed
from support.running import HOST, PEARLGATE, Spawned

_BATCH = 500  # orders
_SIZES = (1, 7, 37, 100)
_SYMBOLS = {wire.IBM: 10, wire.MSFT: 420, wire.SPY: 520}  # the other firm trades AAPL
_BLANK = "#" * 10  # a client id, which is filled in after the request is packed
_TITLES = {"execution_id": "ExecID", "client_id": "ClOrdID", "symbol": "Symbol", "side": "Side"}
_TITLES |= {"size": "LastQty", "price": "LastPx"}
_LEFT_OUT = 1000  # one fill in so many, from the firm's files
_PAUSE = 0.02  # seconds, between two queries or two samples of memory


def _config():
    config = base_config()
    config["exchange"] |= {"sync": "never", "meo_idle_seconds": 3600, "busy_poll_microseconds": 0}
    login = {"protocol": "meo", "username": MEO_LISTENER, "computer_id": "HOST1"}
    config["sessions"].append({"name": "listener", "firm": "BRAVO", **login})
    return config


def _trading(trades, chance):
    """One order rests, and many take it. ALFA is on both sides, so each request is two fills."""
    for first in range(0, trades, _BATCH):
        symbol, close = chance.choice(list(_SYMBOLS.items()))
        terms = {"symbol": symbol, "price": close * wire.DOLLAR + chance.randrange(10) * 10_000}
        makes, takes = chance.sample((wire.BUY, wire.SELL), 2)
        sizes = chance.choices(_SIZES, k=min(_BATCH, trades - first))
        takers = {
            size: wire.order(_BLANK, size=size, instructions=takes, **terms) for size in _SIZES
        }
        maker = wire.order(_BLANK, size=sum(sizes), instructions=makes, **terms)
        yield [maker, *map(takers.get, sizes)]


def _queuing(orders):
    order = wire.order(_BLANK, price=9 * wire.DOLLAR, size=1)
    for first in range(0, orders, _BATCH):
        yield [order] * min(_BATCH, orders - first)


async def _send(exchange, batches):
    """The answers are not parsed. Each batch ends with a cancel, whose reject shows that it is done."""
    reader, writer = await asyncio.open_connection(HOST, exchange.ports["meo"])
    writer.write(spec.login("ALPH1", (0, 0)))
    number, blank = 0, _BLANK.encode()
    for batch in batches:
        named = [each.replace(blank, b"C%09d" % n) for n, each in enumerate(batch, number)]
        number, heard = number + len(batch), b""
        writer.write(b"".join(named) + wire.cancel("barrier", "none", symbol=0))
        while b"barrier" not in heard:
            data = await reader.read(2**20)
            require(data, "the session that fills the day was disconnected")
            heard = heard[-6:] + data
    writer.close()


def _write_firms_files(statement, folder):
    """Returns how many rows the statement has, their shares, and the ids that were left out."""
    count, shares, left_out = 0, 0, []
    with (
        statement.open() as source,
        (folder / "fills.csv").open("w") as table,
        (folder / "fills.log").open("wb") as log,
    ):
        table.write(",".join(_TITLES.values()) + "\n")
        for count, row in enumerate(csv.DictReader(source), 1):
            shares += int(row["size"])
            if count % _LEFT_OUT == 0:
                left_out.append(int(row["execution_id"]))
                continue
            table.write(",".join(row[name] for name in _TITLES) + "\n")
            report = (
                "35=8|34={n}|49=EPRL|56=ALPHAD|52=20260302-15:00:00.000|128=ALFA|37={order_id}|"
                "11={client_id}|17={execution_id}|20=0|150=2|39=2|55={symbol}|54={code}|38={size}|"
                "32={size}|31={price}|151=0|14={size}|6=0|60=20260302-15:00:00.000|1003={trade_id}|"
            )
            code = 1 if row["side"] == "buy" else 2
            log.write(framed(report.format(n=count, code=code, **row)) + b"\n")
    return count, shares, left_out


def _stolen_ms():
    """This is the time for which a hypervisor has kept the processors. It excuses no wait."""
    return 1000 * int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


class Timer:
    """It times each job, and notes the peak of memory and how long the other firm had to wait."""

    def __init__(self, exchange):
        self.exchange, self.figures, self.bystander = exchange, {}, None
        self._commands, self._queries = [], []

    async def begin_day(self, *queries):
        """The first queries, which read the day, are no part of a job."""
        await self.end_day()
        self.bystander = await Bystander().start(self.exchange.ports)
        [order] = (await self.get("/orders?limit=1", "bravo"))["items"]
        self._queries = [f"/orders/{order['id']}", "/books/AAPL", *queries]
        for path in self._queries:
            await self.get(path, "bravo")

    async def end_day(self):
        if self.bystander:
            await self.bystander.stop()

    async def get(self, path, token):
        response = await self.exchange.request("GET", f"/api{path}", token, timeout=600)
        require(response.status_code == 200, f"{path} got {response.status_code}: {response.text}")
        return response.json()

    @asynccontextmanager
    async def job(self, name):
        seen = self.figures[name] = dict.fromkeys(["s", "exchange MiB", "command MiB"], 0.0)
        seen |= {"order ms": 0.0, "query ms": 0.0}
        await self.bystander.report()
        done, began, stolen = asyncio.Event(), time.monotonic(), _stolen_ms()
        watchers = asyncio.gather(self._query(seen, done), self._weigh(seen, done))
        try:
            yield
            seen["s"] = time.monotonic() - began
        finally:
            done.set()
            await watchers
        seen["order ms"] = 1000 * (await self.bystander.report())["worst"]
        seen["ms stolen by the host"] = _stolen_ms() - stolen
        print(f"{name}: " + ", ".join(f"{v:.1f} {k}" for k, v in seen.items()), flush=True)

    async def command(self, name, status, *words):
        """Run a command as the firm, and return the file that has its output."""
        output = self.exchange.path.with_name(name.replace(" ", "-"))
        where = ["--ready-file", self.exchange.ready_file, "--token", "alpha", "--mpid", "ALFA"]
        async with self.job(name):
            with output.open("w") as out:
                process = await asyncio.create_subprocess_exec(
                    *PEARLGATE, *words, *where, stdout=out
                )
            self._commands = [process.pid]
            require(await process.wait() == status, f"{name} had status {process.returncode}")
            self._commands = []
        return output

    async def _query(self, seen, done):
        while not done.is_set():
            for path in self._queries:
                began = time.monotonic()
                await self.get(path, "bravo")
                seen["query ms"] = max(seen["query ms"], 1000 * (time.monotonic() - began))
            await asyncio.sleep(_PAUSE)

    async def _weigh(self, seen, done):
        while not done.is_set():
            for name, pids in (
                ("exchange", [self.exchange.process.pid]),
                ("command", self._commands),
            ):
                mib = sum(resident_mib(family(each)) for each in pids)
                seen[f"{name} MiB"] = max(seen[f"{name} MiB"], mib)
            await asyncio.sleep(10 * _PAUSE)


async def _time_the_books(timer, folder, fills):
    await timer.begin_day()
    positions = await timer.command("positions", 0, "positions", "--format", "json")
    await timer.begin_day("/positions")
    statement = await timer.command("statement", 0, "statement", "--format", "csv")
    count, shares, left_out = await asyncio.to_thread(_write_firms_files, statement, folder)
    require(count == fills, f"the statement has {count} fills of {fills}")
    items = json.loads(positions.read_text())
    traded = sum(each["bought"] + each["sold"] for each in items)
    require(traded == shares, f"the positions have {traded} shares, and the statement {shares}")
    for form in ("csv", "log"):
        words = "reconcile", folder / f"fills.{form}", "--format", "json"
        answer = await timer.command(f"reconcile a {form}", 1, *words)
        found = [(b["kind"], b["execution_id"]) for b in json.loads(answer.read_text())["breaks"]]
        require(sorted(found) == [("missing", n) for n in sorted(left_out)], f"{form}: {found[:5]}")
    return statement


async def _time_a_queue(timer, length):
    """A page from the middle is the worst, since the count may start from either end."""
    await timer.end_day()
    await _send(timer.exchange, _queuing(length))
    await timer.begin_day()
    [first] = (await timer.get("/orders?limit=1", "alpha"))["items"]
    async with timer.job("a page of a long queue"):
        page = await timer.get(f"/orders?limit=1000&after={first['id'] + length // 2}", "alpha")
    wrong = [each for each in page["items"] if each["shares_ahead"] != each["id"] - first["id"]]
    require(page["items"] and not wrong, f"a place in the queue is wrong: {wrong[:1]}")


async def large_day(folder, fills, queue, most_seconds, worst_ms, growth_mib, command_mib, seed):
    require(
        fills >= _LEFT_OUT and fills % 2 == 0, f"--fills must be even, and at least {_LEFT_OUT}"
    )
    config = _config()
    exchange = Spawned(config, write_config(folder, config), folder / "data")
    timer = Timer(exchange)
    try:
        await exchange.start()
        began = time.monotonic()
        await _send(exchange, _trading(fills // 2, random.Random(seed)))
        built = f"{time.monotonic() - began:.0f} s, {disk_mib(exchange.data_dir, '*.pgj'):.0f} MiB"
        at_rest = resident_mib([exchange.process.pid])
        today = await _time_the_books(timer, folder, fills)
        await timer.end_day()
        await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
        await timer.begin_day("/positions")
        words = "statement", "--format", "csv", "--day", START[:10]
        earlier = await timer.command("statement of an earlier day", 0, *words)
        require(filecmp.cmp(today, earlier, False), "the day's statement changed at the roll")
        limits = {name: {"exchange MiB": at_rest + growth_mib} for name in timer.figures}
        await _time_a_queue(timer, queue)
    finally:
        await timer.end_day()
        await exchange.close()
    common = {
        "s": most_seconds,
        "command MiB": command_mib,
        "order ms": worst_ms,
        "query ms": worst_ms,
    }
    over = [
        f"{name}: {seen[key]:.0f} {key}"
        for name, seen in timer.figures.items()
        for key, limit in (common | limits.get(name, {})).items()
        if seen[key] > limit
    ]
    require(not over, f"over its limit: {'; '.join(over)}")
    return {"the day and its journal": built, "the trading process": f"{at_rest:.0f} MiB"}


if __name__ == "__main__":
    gc.disable()  # Its pauses would pass for the exchange's.
    caps = {"most_seconds": 30.0, "worst_ms": 100.0, "growth_mib": 350.0, "command_mib": 250.0}
    main(large_day, __doc__, fills=1_000_000, queue=100_000, **caps)
