"""The test kit. Opt in with `pytest_plugins = ["pearlgate.testing"]`; see docs/guides/testing.md.

PYTEST_DONT_REWRITE, or pytest warns when a file imports this module before it opts in.
"""

from collections.abc import Iterator
from pathlib import Path

import pytest

from pearlgate.clients.api import Refused
from pearlgate.clients.base import Disconnected, LoginRefused
from pearlgate.testing.exchange import Exchange, run_exchange
from pearlgate.testing.market import Book
from pearlgate.testing.report import Report
from pearlgate.testing.trader import Trader

__all__ = [
    "Book",
    "Disconnected",
    "Exchange",
    "LoginRefused",
    "Refused",
    "Report",
    "Trader",
    "exchange",
    "exchange_config",
    "run_exchange",
]


@pytest.fixture
def exchange_config() -> Path | str | None:
    """Override it to give `exchange` a configuration file in place of the built-in one."""
    return None


@pytest.fixture
def exchange(exchange_config: Path | str | None) -> Iterator[Exchange]:
    """A fresh Pearl Equities exchange on free loopback ports."""
    with run_exchange(exchange_config) as running:
        yield running
