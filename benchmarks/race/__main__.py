"""`make bench`. It exits with 1 if a target is missed."""

import argparse
import gc
import sys
from functools import partial
from pathlib import Path
from statistics import median, quantiles

from pearlgate.build import COMPILED
from race import measures, servers
from race.measures import Entrant
from race.wires import Acknowledged, Echoed, Fix, Meo

BASELINE = Entrant("QuickFIX", servers.baseline, Acknowledged)
FIX = Entrant("pearlgate FIX", servers.pearlgate, Fix)
MEO = Entrant("pearlgate MEO", servers.pearlgate, Meo)
ECHO = Entrant("echo", servers.echo, Echoed)
SLEEPING = Entrant("FIX, no polling", partial(servers.pearlgate, polls=False), Fix)
_PACED_SECONDS = 3

missed: list[str] = []


def judge(name: str, figure: str, target: str, met: bool) -> None:
    print(f"{name:44} {figure:>32}  {target:10} {'met' if met else 'MISSED'}", flush=True)
    if not met:
        missed.append(name)


def tail(times: list[float]) -> tuple[float, float, float]:
    cuts = quantiles(times, n=1000)
    return cuts[499], cuts[989], cuts[998]


def speed(options: argparse.Namespace) -> None:
    rates: dict[Entrant, list[float]] = {each: [] for each in (BASELINE, FIX, MEO, ECHO, SLEEPING)}
    trips: dict[Entrant, list[float]] = {each: [] for each in rates}
    for _ in range(options.rounds):
        for entrant in rates:
            rate, times = measures.speed(entrant, options.count, options.count // 10)
            rates[entrant].append(rate)
            trips[entrant] += times
    top = {entrant: median(each) for entrant, each in rates.items()}
    for entrant, each in rates.items():
        spread = f"{top[entrant]:9,.0f} a second ({min(each):,.0f} to {max(each):,.0f})"
        print(f"{entrant.name:14} {spread}; round trip {_percentiles(trips[entrant])}")
    for entrant, least in ((FIX, 4), (MEO, 5)):
        ratio = top[entrant] / top[BASELINE]
        judge(f"{entrant.name}: rate / QuickFIX", f"{ratio:.2f}", f">= {least}", ratio >= least)
        for other, most in ((BASELINE, 1), (ECHO, 1.3)):
            ratio = median(trips[entrant]) / median(trips[other])
            name = f"{entrant.name}: round trip / {other.name}"
            judge(name, f"{ratio:.2f}", f"< {most}", ratio < most)
    panels = {"One at a time": {entrant.name: times for entrant, times in trips.items()}}
    for entrant in (FIX, MEO):
        rate = top[entrant] / 2
        own, pause = measures.latency(entrant, rate, _PACED_SECONDS)
        floor, _ = measures.latency(ECHO, rate, _PACED_SECONDS)
        panels[f"{rate:,.0f} a second"] = {entrant.name: own, ECHO.name: floor}
        print(
            f"at {rate:,.0f} a second: {entrant.name} {_percentiles(own)}; echo {_percentiles(floor)}"
        )
        ratio = tail(own)[1] / tail(floor)[1]
        judge(f"{entrant.name}: p99 / echo", f"{ratio:.1f}", "<= 2", ratio <= 2)
        judge(
            f"{entrant.name}: collector pause", f"{pause * 1000:.1f} ms", "<= 5 ms", pause <= 0.005
        )
    if options.plot:
        from race.plot import plot_latency

        plot_latency(panels, options.plot)


def scale(options: argparse.Namespace) -> None:
    cases = {
        "small": {},
        "every protection": {"protected": True},
        "8,000 symbols": {"symbols": 8000},
        "200 sessions, 200 in flight each": {"symbols": 200, "sessions": 200},
        "200 sessions, 1 in flight each": {"symbols": 200, "sessions": 200, "each": 1},
    }
    rounds = [
        [measures.scaled(options.count, **keys) for keys in cases.values()]
        for _ in range(options.rounds)
    ]
    rates = dict(zip(cases, map(median, zip(*rounds, strict=True)), strict=True))
    rates["1,000,000 resting"], size, pause = measures.large_book(1_000_000, options.count)
    small = rates.pop("small")
    print(f"MEO, the small case: {small:,.0f} a second")
    for name, rate in rates.items():
        least = 0.9 if name == "every protection" else 0.7
        figure = f"{rate:,.0f} a second, {rate / small:.2f}"
        judge(name, figure, f">= {least}", rate / small >= least)
    judge("1,000,000 resting: collector pause", f"{pause * 1000:.1f} ms", "<= 5 ms", pause <= 0.005)
    judge("memory for each resting order", f"{size:.0f} bytes", "< 600", size < 600)


def feeds(options: argparse.Namespace) -> None:
    for entrant in (FIX, MEO):
        publishing = Entrant(entrant.name, partial(servers.pearlgate, feeds=True), entrant.wire)
        rounds = [
            [measures.speed(each, options.count, 10)[0] for each in (entrant, publishing)]
            for _ in range(options.rounds)
        ]
        off, on = map(median, zip(*rounds, strict=True))
        figure = f"{on:,.0f} of {off:,.0f} a second, {on / off:.2f}"
        judge(f"{entrant.name}: both feeds on", figure, ">= 0.8", on / off >= 0.8)


def moments(options: argparse.Namespace) -> None:
    seconds, silence = measures.mass_cancel(100_000)
    judge("mass cancel of 100,000", f"{seconds:.2f} s", "< 1 s", seconds < 1)
    # They are due each second, on a timer with a step of 0.05 s.
    judge("longest wait for a heartbeat meanwhile", f"{silence:.2f} s", "< 1.1 s", silence < 1.1)
    seconds = median(measures.demo_start() for _ in range(options.rounds))
    judge("start to ready", f"{seconds:.2f} s", "< 1 s", seconds < 1)
    seconds = measures.restart(1_000_000)
    judge("restart after 1,000,000 requests and a kill", f"{seconds:.2f} s", "< 5 s", seconds < 5)


def _percentiles(times: list[float]) -> str:
    return "p50 {:.0f}, p99 {:.0f}, p99.9 {:.0f} µs".format(*tail(times))


def main() -> int:
    parts = {part.__name__: part for part in (speed, scale, feeds, moments)}
    parser = argparse.ArgumentParser(prog="make bench ARGS=")
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--count", type=int, default=100_000, help="requests in a round")
    parser.add_argument("--plot", type=Path, help="write the latency plot to this SVG file")
    options = parser.parse_args()
    gc.disable()  # a pause here would count against the server
    print(f"{'compiled' if COMPILED else 'interpreted'} build")
    for name in options.only or parts:
        parts[name](options)
    return int(bool(missed))


sys.exit(main())
