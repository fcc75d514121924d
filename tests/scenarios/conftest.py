import re
import shutil

import pytest

from pearlgate.settings.load import demo_path
from pearlgate.testing import run_exchange
from support.quickfix_cpp import build_client


def demo_with(folder, clock):
    """Write the demo with this clock, and without its feeds, whose addresses are fixed."""
    text = demo_path().read_text().partition("[[feeds]]")[0]
    (folder / "exchange.toml").write_text(re.sub(r'(?m)^clock = "open"', clock, text))
    shutil.copy(demo_path().with_name("symbols.csv"), folder)
    return folder / "exchange.toml"


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    return build_client(tmp_path_factory.mktemp("client"))


@pytest.fixture
def demo_config(tmp_path):
    return demo_with(tmp_path, 'clock = "open"')


@pytest.fixture(scope="module")
def demo():
    with run_exchange(demo_path()) as exchange:
        yield exchange


@pytest.fixture(scope="module")
def manual_config(tmp_path_factory):
    clock = 'clock = "manual"\nstart = 2026-03-02T10:00:00'
    return demo_with(tmp_path_factory.mktemp("manual"), clock)


@pytest.fixture(scope="module")
def manual_demo(manual_config):
    with run_exchange(manual_config) as exchange:
        yield exchange
