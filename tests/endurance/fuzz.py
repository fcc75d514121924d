"""Feeds seeded mutations of valid input to the FIX, ESesM and journal readers."""

import faulthandler
import logging
import random
import time
import traceback
from collections import Counter

import structlog

from endurance import fuzz_fix, fuzz_journal, fuzz_meo
from endurance.mutation import Mutator
from endurance.program import main, require
from pearlgate.gateway.settings.load import load_configuration
from support.config import write_config

_HANG_SECONDS = 30  # for a batch of inputs that needs well under one
_BATCH = 500


async def fuzz(folder, inputs, readers, seed):
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    path, data_dir = write_config(folder), folder / "data"
    await fuzz_journal.write_sample(path, data_dir)
    targets = {
        "fix": (fuzz_fix.FixTarget, fuzz_fix.DEEP),
        "meo": (fuzz_meo.MeoTarget, fuzz_meo.DEEP),
        "journal": (lambda *both: fuzz_journal.JournalTarget(*both, data_dir), fuzz_journal.DEEP),
    }
    problems = []
    for name in readers.split(","):
        require(name in targets, f"there is no reader {name}; choose from {', '.join(targets)}")
        make, deep = targets[name]
        began = time.monotonic()
        answers, faults = _run(make(load_configuration(path), Mutator(random.Random(seed))), inputs)
        print(f"{name}: {inputs} inputs in {time.monotonic() - began:.1f} s")
        for answer, count in answers.most_common():
            print(f"{count:>10}  {answer}", flush=True)
        problems += [f"{name}: {fault}" for fault in faults.values()]
        problems += [f'{name}: no input led to "{each}"' for each in deep if not answers[each]]
    require(not problems, "\n".join(["", *problems]))
    return {"crashes and hangs": 0}


def _run(target, inputs):
    """How the inputs were answered, and the first fault at each place in the code."""
    answers, faults = Counter(), {}
    for number in range(inputs):
        if number % _BATCH == 0:
            # A thread of the interpreter's own, so it can end a loop in compiled code too.
            faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
        try:
            answers[target.run_one()] += 1
        except Exception as error:
            answers["CRASHED"] += 1
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{frame.filename}:{frame.lineno}"
            faults.setdefault(place, f"{place}: {error!r} at input {number}: {target.input[-300:]}")
    faulthandler.cancel_dump_traceback_later()
    return answers, faults


if __name__ == "__main__":
    main(fuzz, __doc__, inputs=1_000_000, readers="fix,meo,journal")
