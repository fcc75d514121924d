"""Whether a standby's configuration would carry on as the primary's does."""

from collections.abc import Iterator
from typing import Any

from pearlgate.errors import UserError
from pearlgate.gateway.journal.tables.setups import configuration_of, setup_row
from pearlgate.gateway.settings.load import Configuration

# What may differ from host to host, by table.
_LOCAL = {
    "exchange": {
        *("symbols", "token", "sync", "keep_days", "snapshot_bytes", "busy_poll_microseconds"),
        *("login_seconds", "max_connections", "max_unsent_bytes"),
    },
    "firms": {"token"},
    "feeds": {"a", "b", "retransmission", "interface", "ttl"},
}
_NAMING_KEYS = {
    "firms": ["name"],
    "sessions": ["name"],
    "venues": ["venue"],
    "risk": ["scope", "name"],
    "risk_groups": ["scope", "members", "name"],
    "feeds": ["kind", "engine"],
}
_SYMBOL_KEYS = ("id", "engine", "primary", "lot", "test", "ipo", "etp")
_MOST_SHOWN = 10

_Tables = dict[str, dict[str, Any]]


class Misfit(UserError):
    pass


def check_fit(configuration: Configuration, setup: list[Any]) -> None:
    """`setup` is the primary's, from the journal. A standby may have more, but no less or other."""
    path = configuration.path
    # Ours is stored and read back too, so that both have their secrets masked.
    ours, theirs = (
        _tables(configuration_of(row, path)) for row in (setup_row(configuration), setup)
    )
    problems = [*_differences(ours, theirs), *_additions(ours, theirs)]
    if problems:
        more = len(problems) - _MOST_SHOWN
        shown = problems[:_MOST_SHOWN] + [f"and {more} more"] * (more > 0)
        heading = f"{path}: it does not fit the primary's configuration, so it cannot stand by:"
        raise Misfit("\n  ".join([heading, *shown]))


def _differences(ours: _Tables, theirs: _Tables) -> Iterator[str]:
    for place, table in theirs.items():
        if place not in ours:
            yield f"{place}: missing"
            continue
        for key, value in table.items():
            if ours[place][key] != value:
                yield f"{place}: {key} is {ours[place][key]!r} here, and {value!r} there"


def _additions(ours: _Tables, theirs: _Tables) -> Iterator[str]:
    """Those that would change how the primary's own members trade."""
    members = {"firm": "firms", "session": "sessions"}
    known = {(scope, t["name"]) for scope, kind in members.items() for t in _of(theirs, kind)}
    known |= {("mpid", mpid) for firm in _of(theirs, "firms") for mpid in firm["mpids"]}
    for place, table in ours.items():
        kind = place.split()[0]
        names = {"risk": [table.get("name")], "risk_groups": table.get("members")}.get(kind) or []
        is_theirs = any((table["scope"], name) in known for name in names)
        if place not in theirs and (is_theirs or kind in ("simulator", "venues")):
            yield f"{place}: the primary has none"


def _of(tables: _Tables, kind: str) -> list[dict[str, Any]]:
    return [table for place, table in tables.items() if place.split()[0] == kind]


def _tables(configuration: Configuration) -> _Tables:
    settings = configuration.settings.model_dump()
    tables = {name: settings[name] for name in ("exchange", "simulator") if settings[name]}
    for name, keys in _NAMING_KEYS.items():
        for table in settings[name]:
            tables[" ".join([name, *(str(table[key]) for key in keys)])] = table
    for place, table in tables.items():
        for key in _LOCAL.get(place.split()[0], ()):
            del table[key]
    for symbol in configuration.directory.symbols:
        tables[f"symbol {symbol.ticker}"] = {key: getattr(symbol, key) for key in _SYMBOL_KEYS}
    return tables
