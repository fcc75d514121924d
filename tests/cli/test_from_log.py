"""`pearlgate play --from-log` reads what `decode` reads, and needs no exchange."""

import gzip
import tomllib

import pytest

from support.incidents import log_of

LOG = log_of("""
0 > 35=A 554=hunter2
0 < 35=A
0 > 35=D 11=A 38=300 44=10.00 55=AAPL
0 < 35=8 11=A 37=X 17=1 150=0
1 < 35=8 11=A 37=X 17=2 150=D
2 < 35=8 11=A 37=X 17=3 150=1 32=100 31=10.00 14=100
""")


async def test_it_writes_a_valid_scenario_and_says_what_differs(pearlgate, tmp_path):
    (tmp_path / "fix.log.gz").write_bytes(gzip.compress(LOG.replace("\x01", "|").encode()))
    printed = await pearlgate("play", "--from-log", "fix.log.gz")
    assert printed.returncode == 0
    assert tomllib.loads(printed.stdout)["steps"][1]["after"] == 2
    note = "line 5: a restatement follows from the market, which the log does not show."
    assert printed.stderr == f"Not reproduced:\n  {note}\n"
    assert f"# - {note}\n" in printed.stdout and "hunter2" not in printed.stdout
    written = await pearlgate("play", "--from-log", "fix.log.gz", "-o", "a.toml", "--lines", "1-")
    assert (written.stdout, (tmp_path / "a.toml").read_text()) == ("", printed.stdout)
    assert (await pearlgate("check", "a.toml")).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ("--from-log other.log", "other.log: there is no such file"),
        ("--from-log fix.log -o fix.log", "fix.log is the log itself"),
        ("--from-log fix.log --lines 9-2", "is not a first and a last line"),
        ("--from-log fix.log out.toml", "Name its file with --output"),
        ("a.toml --lines 1-2", "need --from-log"),
    ],
)
async def test_a_mistake_is_named(pearlgate, tmp_path, arguments, problem):
    (tmp_path / "fix.log").write_text(LOG)
    done = await pearlgate("play", *arguments.split())
    assert done.returncode and problem in done.stderr
    assert (tmp_path / "fix.log").read_text() == LOG
