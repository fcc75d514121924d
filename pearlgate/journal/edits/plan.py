"""The one decision on an edited configuration: what is carried over, and what is refused.

`plan_edit` changes nothing. A start follows its plan, and `pearlgate check` prints it.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from pearlgate.engine.market.calendar import eastern, nanoseconds
from pearlgate.engine.market.hours import Step
from pearlgate.journal.edits import identities
from pearlgate.journal.edits.identities import RETIRED, last_name
from pearlgate.journal.edits.refusals import Edit, Refusal, refusals_of
from pearlgate.journal.edits.renames import renamed_state
from pearlgate.journal.edits.symbols import SymbolEdit, symbol_edit
from pearlgate.journal.schema.identities import Login, Renamed, Roster
from pearlgate.journal.schema.standing import Engine, Setup
from pearlgate.journal.schema.tables import State
from pearlgate.journal.store.index import Index
from pearlgate.settings.live import GROUPS, LiveSettings, Owners, public_key
from pearlgate.settings.load import Configuration
from pearlgate.settings.reconcile import reconcile
from pearlgate.settings.types import listed

_KEEPS_ACT = (
    "the journal keeps its ACT tickers, such as JPM$C; for Pearl's, such as JPM-C, "
    'set symbology = "nasdaq"'
)


@dataclass(frozen=True)
class Plan:
    """A plan says how the state goes on under a configuration. It holds if nothing is refused."""

    refusals: list[Refusal]
    carried: list[str]  # a sentence on each thing that is carried over
    renamed: Renamed | None
    absent: Roster  # who is known and not configured, by the names that they have from now on
    returned: set[str]  # the sessions that are back
    stale_streams: set[str]  # their streams whose trading session has ended meanwhile
    live: LiveSettings  # the settings that will be in force
    owners_were: Owners  # who owned each subject of the journal's settings
    lost_drops: dict[str, list[str]]  # each with the sessions that it blocks
    symbols: SymbolEdit
    engines: list[Engine]  # the start restores those that are down
    renumbers: bool  # a symbol id means something else, so every engine begins a trading session
    leaves_clock: bool  # for the open clock from a calendar, or back, which ends the day


def plan_edit(state: State, index: Index, configuration: Configuration) -> Plan:
    # 1. Who is who. From here on, everything has the names that it will have.
    setup = state.setup or Setup({}, [])
    last, new = identities.roster_of(setup.settings), identities.roster_of(configuration.raw)
    match = identities.match(state.absent, last, new)
    renamed = Renamed(state.end, state.events, match.firms, match.sessions, {})
    named = renamed_state(state, renamed) if match.firms or match.sessions else state
    last = identities.renamed_roster(last, match.firms, match.sessions)
    were_absent = identities.renamed_roster(state.absent, match.firms, match.sessions)
    old = identities.joined(were_absent, last)
    absent = identities.without(old, new)
    trading_sessions = {
        e.engine: e.trading_session for e in state.engines if e.trading_session != 1
    }
    for name in absent.sessions.keys() & last.sessions.keys():
        absent.sessions[name] = replace(absent.sessions[name], left_in=trading_sessions)

    # 2. The symbols and the day.
    in_day = state.day is not None and Step.LOGINS <= state.day.step < Step.OVER
    symbols = symbol_edit(setup.symbols, state.unlisted, configuration.directory.symbols, in_day)
    is_open = configuration.settings.exchange.clock == "open"
    leaves_clock = state.day is not None and is_open != (state.day.ordinal == 0)
    renumbers = bool(symbols.moved_ids) and not leaves_clock

    # 3. The live settings.
    owners_were = identities.owners_in(old)
    live = LiveSettings(configuration, identities.owners_in(identities.joined(absent, new)))
    steady: dict[str, Collection[str]] = {
        "firm": set(last.firms) & set(new.firms),
        "mpid": last.mpids.keys() & new.mpids.keys(),
        "session": _traders(last) & _traders(new),
        "symbol": live.members.tickers - symbols.new,
    }
    reconciled = reconcile(
        live,
        configuration.raw,
        named.settings,
        named.file_settings,
        owners_were,
        steady,
        identities.owners_in(were_absent),
    )
    for was, now in reconciled.group_keys.items():
        renamed.groups[was.removeprefix(GROUPS)] = now.removeprefix(GROUPS)

    # 4. What stands in the way.
    former = {now: was for was, now in match.sessions.items()}
    returned = {name: each for name, each in were_absent.sessions.items() if name in new.sessions}
    edit = Edit(
        state=named,
        configuration=configuration,
        setup=setup,
        old=old,
        new=new,
        match=match,
        live=live,
        in_day=in_day,
        with_messages={n for n in old.sessions if index.next_number(former.get(n, n)) > 1},
        stale_streams=_stale_streams(returned, trading_sessions),
        settings=reconciled,
        moved_ids=symbols.moved_ids,
        leaves_clock=leaves_clock,
        lost_drops=_lost_drops(named, setup, match.sessions),
    )
    carried = [
        *_renames_in_words(renamed),
        *_absences_in_words(last, were_absent, new, [row.ticker for row in symbols.gone]),
        *_settings_in_words(live),
        *["symbols have new ids, so each engine begins a new trading session"] * renumbers,
        *["the clock is of another kind, so a new day begins"] * leaves_clock,
        *_time_in_words(edit),
        *[_KEEPS_ACT] * configuration.keeps_act,
    ]
    return Plan(
        refusals=list(dict.fromkeys(refusals_of(edit))),
        carried=carried,
        renamed=renamed if match.firms or match.sessions or renamed.groups else None,
        absent=absent,
        returned=set(returned),
        stale_streams=edit.stale_streams,
        live=live,
        owners_were=owners_were,
        lost_drops=edit.lost_drops,
        symbols=symbols,
        engines=_engines(state.engines, configuration.directory.engines, renumbers),
        renumbers=renumbers,
        leaves_clock=leaves_clock,
    )


def _stale_streams(returned: dict[str, Login], trading_sessions: dict[int, int]) -> set[str]:
    """Find the MEO streams that were absent when their engines began a new trading session."""
    return {
        f"{name}/{engine}"
        for name, session in returned.items()
        for engine, number in trading_sessions.items()
        if session.protocol == "meo" and session.left_in.get(engine) != number
    }


def _traders(roster: Roster) -> set[str]:
    return {name for name, each in roster.sessions.items() if each.protocol in ("fix", "meo")}


def _lost_drops(state: State, setup: Setup, renames: dict[str, str]) -> dict[str, list[str]]:
    """A drop copy that was connected at a crash is lost too."""
    lost = dict(state.lost_drops)
    for each in setup.settings.get("sessions", []):
        name = renames.get(each["name"], each["name"])
        if each.get("acod") and each.get("covers") and name in state.connected:
            lost[name] = [renames.get(other, other) for other in each["covers"]]
    return lost


def _engines(rows: list[Engine], count: int, renumbers: bool) -> list[Engine]:
    """To begin a trading session, an engine is taken to be down (MEO 1.4)."""
    if not renumbers:
        return [row for row in rows if row.engine <= count]
    sessions = {row.engine: row.trading_session for row in rows}
    return [Engine(engine, sessions.get(engine, 1), down=1) for engine in range(1, count + 1)]


def _renames_in_words(renamed: Renamed) -> Iterator[str]:
    kinds = {"firm": renamed.firms, "session": renamed.sessions, "risk group": renamed.groups}
    for kind, names in kinds.items():
        for was, now in names.items():
            if RETIRED in now:
                yield f"{kind} {was} is a new one, and gets nothing of the old one's, now {now}"
            else:
                yield f"{kind} {public_key(was)} is now {public_key(now)}, with all that it had"


def _absences_in_words(
    last: Roster, were_absent: Roster, new: Roster, unlisted: Collection[str]
) -> Iterator[str]:
    for kind, field in ("firms", "firms"), ("MPIDs", "mpids"), ("sessions", "sessions"):
        now = set(getattr(new, field))
        if gone := [last_name(name) for name in getattr(last, field) if name not in now]:
            yield f"what is stored is kept for these {kind} until they are back: {listed(gone)}"
        if back := [name for name in getattr(were_absent, field) if name in now]:
            yield f"these {kind} are back: {listed(back)}"
    if unlisted:
        names = listed(sorted(unlisted))
        yield f"what is stored is kept for these symbols until they are back: {names}"


def _time_in_words(edit: Edit) -> Iterator[str]:
    state, exchange = edit.state, edit.configuration.settings.exchange
    if state.day is None:
        return
    stood = eastern(state.market_time).isoformat(timespec="seconds")
    if exchange.start is not None and nanoseconds(exchange.start) > state.market_time:
        yield f"the clock moves from {stood} to its start, and all that falls due on the way runs"
    elif exchange.start is None and edit.exchange_had("clock") == "manual":
        yield f"market time goes on from {stood} or from the real time, whichever is later"


def _settings_in_words(live: LiveSettings) -> Iterator[str]:
    for key, table in live.tables.items():
        for name, entries in live.dormant_entries(table).items():
            yield f"{public_key(key)} keeps these dormant in {name}: {listed(entries)}"
