"""Starting one of the package's modules as a child process."""

import os
import sys
from pathlib import Path

import pearlgate


def child_command(module: str, *arguments: str | Path) -> list[str | Path]:
    return [sys.executable, "-P", "-m", module, *arguments]


def child_environment() -> dict[str, str]:
    """It leads to this very copy of the package, however that was found."""
    places = [str(Path(pearlgate.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, places))}
