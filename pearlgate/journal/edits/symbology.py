"""Which spelling of tickers a journal goes on with, when the file does not say.

The ticker is in its orders, its controls and the messages that its clients hold, and a symbol's id
and engine follow from it. So a journal that has `JPM$C` keeps it, and any other gets `JPM-C`.
"""

from dataclasses import replace

from pearlgate.engine.model.table_changes import TICKER_LISTS
from pearlgate.journal.schema.tables import State
from pearlgate.settings.load import Configuration


def spelled_for(state: State, configuration: Configuration) -> Configuration:
    """Return the configuration to start with, keeping whatever flags have changed in it."""
    act = configuration.with_act
    if act is None or not _has_act_tickers(state, configuration.respelled):
        return configuration
    tables = {name: getattr(act.settings, name) for name in ("risk", "simulator", "rules")}
    return replace(
        configuration,
        settings=configuration.settings.model_copy(update=tables),
        directory=act.directory,
        raw=configuration.raw | {name: act.raw[name] for name in tables if name in act.raw},
        respelled=act.respelled,
        with_act=None,
        keeps_act=True,
    )


def _has_act_tickers(state: State, to_pearl: dict[str, str]) -> bool:
    """The last symbol list decides. If it has neither form, the absent symbols' state does."""
    listed = {row.ticker for row in state.setup.symbols} if state.setup else set()
    if not listed.isdisjoint(to_pearl):
        return True
    kept = set(state.markets)
    for table in state.settings.values():
        for name in TICKER_LISTS:
            kept.update(table.get(name) or ())
    pearls = set(to_pearl.values())
    return not kept.isdisjoint(to_pearl) and pearls.isdisjoint(listed | kept)
