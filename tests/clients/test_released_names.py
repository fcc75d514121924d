import importlib

import pytest

from pearlgate import clients


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("meo", "MeoClient"),
        ("fix", "FixClient"),
        ("base", "LoginRefused"),
        ("base", "Disconnected"),
    ],
)
def test_the_imports_of_released_programs_still_work(module, name):
    released = importlib.import_module(f"pearlgate.gateway.clients.{module}")
    assert getattr(released, name) is getattr(clients, name)
