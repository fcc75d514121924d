import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from pearlgate.gateway.settings.load import demo_path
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
