"""One exchange trades for many days with `keep_days`, and its disk and memory must stay flat."""

import asyncio
import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from endurance.feed_witness import FeedWitness
from endurance.fix_witness import FixWitness
from endurance.meo_witness import MeoWitness
from endurance.mixed_load import MixedLoad
from endurance.processes import disk_mib, family, resident_mib
from endurance.program import main, require
from pearlgate.journal.store.day_files import closed_days
from support.config import START, base_config, session_in, write_config
from support.feed_wire import add_feeds
from support.running import Spawned

_TRADERS = ["alpha-fix", "alpha-meo", "bravo-fix", "bravo-meo"]
_LISTS = ["/orders", "/trades", "/audit", "/rejects", "/messages", "/sessions", "/tape/IBM"]
_BURST = 100  # requests
_DISK_GROWTH = 0.1  # of the settled size, since days differ


def _config(keep_days):
    config = base_config()
    config["exchange"] |= {"keep_days": keep_days, "meo_idle_seconds": 3600}
    config["exchange"]["snapshot_bytes"] = 2**20
    config["firms"].append({"name": "SIM", "mpids": ["SIMU"]})
    login = {"username": "SIM1", "computer_id": "HOST1"}
    config["sessions"].append({"name": "simulator", "firm": "SIM", "protocol": "meo", **login})
    config["simulator"] = {"session": "simulator", "symbols": ["IBM", "SPY", "PENNY"]}
    return config


async def _trade_a_day(exchange, feeds, chance, requests, counts):
    mpids = {firm["name"]: firm["mpids"][0] for firm in exchange.config["firms"]}
    traders = [
        (FixWitness if "comp_id" in session else MeoWitness)(session, mpids[session["firm"]])
        for session in (session_in(exchange.config, name) for name in _TRADERS)
    ]
    load = MixedLoad(chance)
    try:
        await load.open_market(exchange)
        await asyncio.gather(*(trader.recover(exchange.ports, True) for trader in traders))
        while load.requests < requests:
            for _ in range(_BURST):
                load.request(chance.choice(traders))
            await load.news(exchange)
            await asyncio.gather(*(trader.settle() for trader in traders))
        await exchange.call(
            "PATCH", "/risk/mpid/ALFA", {"max_order_size": chance.randint(1000, 9000)}
        )
        pages = {path: await _page(exchange, path) for path in _LISTS}
        require(pages["/orders"] and pages["/trades"], "the day's lists are empty")
        require(await _page(exchange, "/orders", session="simulator"), "the simulator is idle")
        (await exchange.request("GET", "/api/metrics")).raise_for_status()
        for feed in feeds:
            await feed.fill(exchange.ports)
    finally:
        for trader in traders:
            trader.close()
    counts["requests"] += load.requests
    counts["fills"] += sum(len(trader.account.fills) for trader in traders)


async def _page(exchange, path, **filters):
    response = await exchange.request("GET", f"/api{path}", params=filters, timeout=60)
    require(response.status_code == 200, f"{path} got {response.status_code}: {response.text}")
    return response.json()["items"]


async def _open_the_next_day(exchange, today):
    clock = await exchange.call("POST", "/clock", {"to": f"{today + timedelta(1)}T10:00:00"})
    await exchange.call("POST", "/clock", {"to": f"{clock['trading_day']}T10:00:00"})
    return date.fromisoformat(clock["trading_day"])


async def _after_the_snapshot(pid):
    """Returns the peak memory of a snapshot's process that is under way, and the other processes.

    One sample would catch that process at any stage of its short life, or miss it.
    """
    peak, processes = 0, family(pid)
    while snapshots := list(filter(_is_snapshot, processes)):
        peak = max(peak, resident_mib(snapshots))
        await asyncio.sleep(0.01)
        processes = family(pid)
    return peak, processes


def _is_snapshot(pid):
    with suppress(OSError):
        return b"recovery.snapshot" in Path(f"/proc/{pid}/cmdline").read_bytes()
    return False


async def sixty_days(
    folder, days, keep_days, settling_days, requests, growth_mib, spare_disk_mib, seed
):
    require(1 < settling_days < days, "there must be days to settle in, and days after them")
    config, chance = _config(keep_days), random.Random(seed)
    lines = add_feeds(config, engines=(1, 2))
    exchange = Spawned(config, write_config(folder, config), folder / "data")
    feeds = [
        FeedWitness(name, [lines[name], lines[name + "b"]]) for name in lines if name[-1] != "b"
    ]
    today, counts = date.fromisoformat(START[:10]), Counter()
    journal, disk, memory, snapshot_mib = [], [], [], 0
    try:
        await exchange.start()
        for day in range(1, days + 1):
            if day > 1:
                today = await _open_the_next_day(exchange, today)
                for feed in feeds:
                    feed.begin_day()
            await _trade_a_day(exchange, feeds, chance, requests, counts)
            peak, processes = await _after_the_snapshot(exchange.process.pid)
            snapshot_mib = peak or snapshot_mib
            journal.append(disk_mib(exchange.data_dir, "*.pgj"))
            disk.append(disk_mib(exchange.data_dir))
            memory.append(resident_mib(processes) + snapshot_mib)
            if day % 5 == 0:
                sizes = f"disk {disk[-1]:.1f} MiB, memory {memory[-1]:.1f} MiB"
                print(f"day {day}: {sizes}, processes {len(processes)}", flush=True)
        files = sorted(exchange.data_dir.iterdir())
        print("files:", ", ".join(f"{each.name} {_kib(each)} KiB" for each in files))
    finally:
        for feed in feeds:
            feed.close()
        await exchange.close()
    figures = {
        "journal": _flat("the journal", journal, settling_days, _DISK_GROWTH, 0),
        "disk": _flat("disk", disk, settling_days, _DISK_GROWTH, spare_disk_mib),
        "memory": _flat("memory", memory, settling_days, 0, growth_mib),
    }
    kept = len(closed_days(exchange.data_dir))
    require(kept == min(keep_days, days - 1), f"{kept} closed days are kept")
    compared = sum(feed.compared for feed in feeds)
    return {"days": days, **counts, "feed packets compared": compared, **figures}


def _kib(path):
    with suppress(FileNotFoundError):  # a draft
        return path.stat().st_size // 1024
    return 0


def _flat(what, samples, settling_days, share, mib):
    """By medians of some days, since days differ."""
    span = settling_days // 2
    ends = range(settling_days, len(samples) + 1)
    settled, *later = [median(samples[end - span : end]) for end in ends]
    sizes = f"{settled:.1f} MiB by day {settling_days}, then at most {max(later):.1f}"
    require(max(later) <= settled * (1 + share) + mib, f"{what} was {sizes}")
    return f"{sizes}, and {later[-1]:.1f} at the end; the highest sample was {max(samples):.1f}"


if __name__ == "__main__":
    sizes = {"days": 60, "keep_days": 5, "settling_days": 10, "requests": 2000}
    main(sixty_days, __doc__, **sizes, growth_mib=10.0, spare_disk_mib=0.0)
