"""`pearlgate`, leaving its longest collector pause since it was ready in the file named first."""

import atexit
import gc
import sys
from pathlib import Path
from time import perf_counter

from pearlgate.gateway.cli.main import app

report, ready = Path(sys.argv.pop(1)), Path(sys.argv[-1])
began = longest = 0.0


def watch(phase: str, _: object) -> None:
    global began, longest
    if phase == "start":
        began = perf_counter()
    elif (pause := perf_counter() - began) > longest and ready.exists():
        longest = pause


gc.callbacks.append(watch)
atexit.register(lambda: report.write_text(str(longest)))
app()
