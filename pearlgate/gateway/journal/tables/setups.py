"""The configuration as the journal keeps it at each start, so that it can be rerun by itself."""

from pathlib import Path
from typing import Any

from pearlgate.engine.model.reference import Symbol
from pearlgate.gateway.settings.load import Configuration, build_configuration

_SECRETS = ("token", "password", "computer_id")
# No rerun needs these, and a webhook's very address may be a secret.
_LEFT_OUT = ("listen", "smtp", "alerts", "replication")
_SYMBOL = ("ticker", "id", "engine", "primary", "lot", "test", "ipo", "etp", "close", "adv")


def setup_row(configuration: Configuration) -> list[object]:
    tables = {
        name: list(map(_masked, table)) if isinstance(table, list) else _masked(table)
        for name, table in configuration.raw.items()
        if name not in _LEFT_OUT
    }
    symbols = configuration.directory.symbols
    return [tables, [[getattr(symbol, name) for name in _SYMBOL] for symbol in symbols]]


def configuration_of(row: list[Any], path: Path) -> Configuration:
    return build_configuration(path, row[0], [Symbol(*each) for each in row[1]])


def _masked(table: dict[str, Any]) -> dict[str, Any]:
    return {key: "*" if key in _SECRETS else value for key, value in table.items()}
