"""What the programs share: a scratch folder, a verdict and its exit status."""

import argparse
import asyncio
import os
import sys
import tempfile
import time
from pathlib import Path

from pearlgate.build import COMPILED


class Failure(Exception):
    pass


def require(condition, problem):
    if not condition:
        raise Failure(problem)


def child_environment():
    """For a process that runs one of these modules."""
    root = Path(__file__).parents[2]
    places = [str(root / "programs"), str(root / "tests"), os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, places))}


def main(check, about, **defaults):
    """Each default becomes a flag. `check` takes a folder and the flags, and returns its figures."""
    parser = argparse.ArgumentParser(description=about)
    for name, value in (defaults | {"seed": 1}).items():
        flag = "--" + name.replace("_", "-")
        parser.add_argument(flag, type=type(value), default=value, help="default: %(default)s")
    options = vars(parser.parse_args())
    print(f"build: {'compiled' if COMPILED else 'not compiled'}")
    print(", ".join(f"{name} {value}" for name, value in options.items()), flush=True)
    began = time.monotonic()
    # A killed exchange's snapshot process may still be writing there.
    with tempfile.TemporaryDirectory(prefix="pearlgate-", ignore_cleanup_errors=True) as folder:
        try:
            figures = asyncio.run(check(Path(folder), **options))
        except Failure as failure:
            sys.exit(f"FAILED: {failure}")
    for name, value in figures.items():
        print(f"{name}: {value}")
    print(f"passed in {time.monotonic() - began:.0f} s")
