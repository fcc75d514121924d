import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from pearlgate.settings.load import demo_path
from pearlgate.testing import run_exchange

EXAMPLES = Path(__file__).parents[1] / "examples"


def python(*arguments, cwd=None):
    command = [sys.executable, "-P", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("script", ["meo_client.py", "quickfix_client.py"])
def test_a_client_places_and_cancels_an_order_in_the_demo(script):
    by_fix = script.startswith("quickfix")
    if by_fix and not find_spec("quickfix"):
        pytest.skip("QuickFIX has no wheel for this platform")
    with run_exchange(demo_path()) as demo:
        said = python(EXAMPLES / script, "--port", demo.fix_port if by_fix else demo.meo_port)
        [order] = demo.api("GET", "orders?mpid=BRVO")["items"]
    assert order["status"] == "cancelled"
    assert said == f"accepted order {order['id']}\ncancelled order {order['id']}\n"


def test_the_feed_client_prints_the_top_as_it_changes():
    with run_exchange(demo_path()) as demo:
        demo.house.order("buy", 100, "AAPL", "189.00")
        dom = demo.channel("dom-1")
        ports = ["--port", dom.retransmission_port, "--a", dom.a[1], "--b", dom.b[1], "--count", 2]
        command = [sys.executable, "-P", EXAMPLES / "feed_client.py", *map(str, ports)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as example:
            try:
                first = example.stdout.readline()
                demo.house.order("sell", 50, "AAPL", "191.00")
                second = example.communicate(timeout=30)[0]
            finally:
                example.kill()
    assert first == "AAPL trading: bid 100 at 189.00, ask none\n"
    assert second == "AAPL trading: bid 100 at 189.00, ask 50 at 191.00\n"
    assert example.returncode == 0


def test_the_pytest_file_passes_in_another_project_in_strict_mode_without_httpx(tmp_path):
    (tmp_path / "test_trading.py").write_text((EXAMPLES / "test_trading.py").read_text())
    (tmp_path / "conftest.py").write_text("import sys\nsys.modules['httpx'] = None\n")
    only_asyncio = ["--disable-plugin-autoload", "-p", "pytest_asyncio.plugin"]
    options = [
        *only_asyncio,
        "--asyncio-mode=strict",
        "-W",
        "error::pytest.PytestAssertRewriteWarning",
    ]
    assert "5 passed" in python("-m", "pytest", *options, cwd=tmp_path)
