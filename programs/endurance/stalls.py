"""Gives a loaded exchange troublesome inputs, and checks that another firm trades on."""

import random
import time

import httpx

from endurance.program import Failure, main, require
from endurance.stall_bench import FULL_SIZE, Bench
from endurance.stall_inputs import INPUTS, Unavailable

_UNCAPPED = "copied-cancel"


async def stalls(folder, requests, only, worst_ms, query_seconds, silence_seconds, cap_mib, seed):
    chosen = only.split(",") if only else [*INPUTS]
    require({*chosen} <= {*INPUTS}, f"choose the inputs from {', '.join(INPUTS)}")
    print("memory: sampled, as the sum over the exchange and its children; no cap is enforced")
    bench, problems = Bench(folder, requests, random.Random(seed)), []
    limits = {
        "worst round trip": worst_ms / 1000,
        **{f"query {n}": query_seconds for n in ("after the load", "after a restart", "refused")},
        **{f"longest {via} silence": silence_seconds for via in ("FIX", "MEO")},
    }
    try:
        await bench.start()
        began = time.monotonic()
        await bench.load(requests)
        print(f"load: {requests} requests in {time.monotonic() - began:.1f} s", flush=True)
        for name in (each for each in INPUTS if each in chosen):
            cap = {} if name == _UNCAPPED else {"peak MiB": cap_mib}
            problems += [f"{name}: {each}" for each in await _run(bench, name, limits | cap)]
    finally:
        await bench.close()
    require(not problems, "\n".join(["", *problems]))
    return {"inputs that stalled nobody": len(chosen)}


async def _run(bench, name, limits):
    """Returns its problems, so that one input's failure does not hide the next one's."""
    bench.figures, problems = {}, []
    try:
        if not bench.running:
            await bench.start()
        async with bench.weighed():
            await INPUTS[name](bench)
    except Unavailable as error:
        problems.append(f"not run: {error}")
    except (Failure, OSError, EOFError, httpx.TransportError) as error:
        problems.append(str(error) if isinstance(error, Failure) else repr(error))
        if bench.process and not bench.running:
            problems.append(f"the exchange ended: {bench.last_words()}")
        await bench.stop()
    problems += [
        f"{_shown(key, value)}, over {limits[key]:g}"
        for key, value in bench.figures.items()
        if value > limits.get(key, value)
    ]
    figures = ", ".join(_shown(*each) for each in bench.figures.items())
    print(f"{name}: {'FAILED' if problems else 'ok'}; {figures}", flush=True)
    return problems


def _shown(key, value):
    if isinstance(value, int):
        return f"{key} {value}"
    return f"{key} {value:.1f}" if "MiB" in key else f"{key} {value:.3f} s"


if __name__ == "__main__":
    limits = {"worst_ms": 100.0, "query_seconds": 1.0, "silence_seconds": 1.25, "cap_mib": 512.0}
    main(stalls, f"{__doc__} They are {', '.join(INPUTS)}.", requests=FULL_SIZE, only="", **limits)
