"""The example client in C++, which needs g++ and QuickFIX."""

import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples/scenarios"


@cache
def _can_build():
    probe = ["g++", "-std=c++14", "-E", "-x", "c++", "-include", "quickfix/Field.h", "/dev/null"]
    return shutil.which("g++") and subprocess.run(probe, capture_output=True).returncode == 0


def skip_without_quickfix():
    if not _can_build():
        pytest.skip("g++ or QuickFIX is absent: apt-get install g++ libquickfix-dev")


def build_client(folder):
    skip_without_quickfix()
    flags = ["-std=c++14", "-Wall", "-Werror", "-Wno-deprecated", "-lquickfix", "-pthread"]
    subprocess.run(["g++", EXAMPLES / "client.cpp", "-o", folder / "client", *flags], check=True)
    return folder / "client"
