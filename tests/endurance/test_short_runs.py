"""Each check at a small size, and proof that the checks can fail."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from endurance.kill_loop import kill_loop
from endurance.program import Failure
from endurance.soak import soak
from pearlgate.gateway.journal.store.day_files import FILE_NAME


async def test_kills_lose_and_double_nothing(tmp_path):
    figures = await kill_loop(tmp_path, rounds=2, seed=1)
    assert figures["fills"] and figures["comparisons with a resend"]


async def test_the_kill_loop_notices_a_journal_cut_short(tmp_path):
    def cut(data_dir):
        path = data_dir / FILE_NAME
        os.truncate(path, path.stat().st_size // 2)

    with pytest.raises(Failure, match=r"round 1: .*(used again|c[ao]me back|was lost|was told)"):
        await kill_loop(tmp_path, rounds=1, seed=1, after_kill=cut)


@pytest.mark.parametrize("readers", ["fix,meo", "journal"])
def test_mutated_input_crashes_no_reader(readers):
    """In a process of its own, which the watchdog may end."""
    places = [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]
    run = subprocess.run(
        [sys.executable, "-P", "-m", "endurance.fuzz", "--inputs", "4000", "--readers", readers],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, places))},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="it reads memory from /proc")
async def test_many_sessions_trade_in_flat_memory(tmp_path):
    figures = await soak(tmp_path, sessions=20, seconds=2, rate=500, growth_mib=10, seed=1)
    assert figures["fills"]
