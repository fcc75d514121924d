"""Properties that need no model of the rules: two runs that should agree are compared."""

import pytest

from pearlgate.settings.load import load_configuration
from support.config import write_config
from support.script import DAWN


@pytest.fixture
def config(config):
    config["exchange"] |= {"start": DAWN, "sync": "never"}
    return config


@pytest.fixture
def configuration(tmp_path, config):
    return load_configuration(write_config(tmp_path, config))
