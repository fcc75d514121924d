"""`pearlgate`, leaving its longest collector pause since it was ready in the file named first."""

import atexit
import gc
import sys
from pathlib import Path
from time import perf_counter

from pearlgate.cli.main import app

report, ready = Path(sys.argv.pop(1)), Path(sys.argv[-1])
began = longest = 0.0


def note_start(phase: str, _: object) -> None:
    global began
    if phase == "start":
        began = perf_counter()
        gc.callbacks.sort(key=lambda each: each is note_stop)  # after the exchange's own


def note_stop(phase: str, _: object) -> None:
    global longest
    if phase == "stop" and (pause := perf_counter() - began) > longest and ready.exists():
        longest = pause


gc.callbacks.extend([note_start, note_stop])
atexit.register(lambda: report.write_text(str(longest)))
app()
