"""Feeds seeded mutations of valid input to the readers of messages, journals and imported files."""

import faulthandler
import logging
import os
import random
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import structlog

from endurance import fuzz_days, fuzz_feed, fuzz_fix, fuzz_imports, fuzz_journal, fuzz_meo
from endurance.mutation import Mutator
from endurance.program import main, require
from pearlgate.settings.load import load_configuration
from support.config import base_config, write_config
from support.feed_wire import add_feeds

_HANG_SECONDS = 30  # for a batch of inputs that needs well under one
_BATCH = 500
_MEMORY = "/dev/shm"
_READERS = {
    "fix": fuzz_fix,
    "meo": fuzz_meo,
    "journal": fuzz_journal,
    "feed": fuzz_feed,
    "days": fuzz_days,
    "imports": fuzz_imports,
}


async def fuzz(folder, inputs, readers, seed):
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    problems = []
    for name in readers.split(","):
        require(name in _READERS, f"there is no reader {name}; choose from {', '.join(_READERS)}")
        # In memory if it can be, since a migration syncs its files.
        place = _MEMORY if os.access(_MEMORY, os.W_OK) else folder
        with tempfile.TemporaryDirectory(prefix="pearlgate-", dir=place) as scratch:
            target = await _target(name, Path(scratch), Mutator(random.Random(seed)))
            began, used = time.monotonic(), time.process_time()
            answers, faults = _run(target, inputs)
        took = f"{time.monotonic() - began:.1f} s, {time.process_time() - used:.1f} s of CPU"
        print(f"{name}: {inputs} inputs in {took}")
        deep = _READERS[name].DEEP
        for answer, count in answers.most_common():
            print(f"{count:>10}  {answer}", flush=True)
        problems += [f"{name}: {fault}" for fault in faults.values()]
        problems += [f'{name}: no input led to "{each}"' for each in deep if not answers[each]]
        if answers["no answer"] > inputs / 2:
            problems.append(f"{name}: most inputs got no answer, so a link may be ignoring them")
    require(not problems, "\n".join(["", *problems]))
    return {"crashes and hangs": 0}


async def _target(name, folder, mutator):
    config, data_dir = base_config(), folder / "data"
    for line in add_feeds(config).values() if name == "feed" else ():
        line.socket.close()  # nothing is sent
    path = write_config(folder, config)
    configuration = load_configuration(path)
    if name == "imports":
        return fuzz_imports.ImportsTarget(mutator, folder)
    if name in ("journal", "days"):
        await _READERS[name].write_sample(path, data_dir)
        make = fuzz_journal.JournalTarget if name == "journal" else fuzz_days.DaysTarget
        return make(configuration, mutator, data_dir)
    make = {"fix": fuzz_fix.FixTarget, "meo": fuzz_meo.MeoTarget, "feed": fuzz_feed.FeedTarget}
    return make[name](configuration, mutator)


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
            faults.setdefault(
                place, f"{place}: {error!r:.200} at input {number}: {target.input[-300:]}"
            )
    faulthandler.cancel_dump_traceback_later()
    return answers, faults


if __name__ == "__main__":
    main(fuzz, __doc__, inputs=1_000_000, readers=",".join(_READERS))
