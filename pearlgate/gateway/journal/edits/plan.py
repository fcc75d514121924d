"""The one decision on an edited configuration: what is carried over, and what is refused.

`plan_edit` changes nothing. A start follows its plan, and `pearlgate check` prints it.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from pearlgate.engine.market.hours import Step
from pearlgate.gateway.journal.edits import identities
from pearlgate.gateway.journal.edits.identities import RETIRED, last_name
from pearlgate.gateway.journal.edits.refusals import Edit, Refusal, refusals_of
from pearlgate.gateway.journal.edits.renames import renamed_state
from pearlgate.gateway.journal.schema.identities import Renamed, Roster
from pearlgate.gateway.journal.schema.standing import Listing, Setup
from pearlgate.gateway.journal.schema.tables import State
from pearlgate.gateway.journal.store.index import Index
from pearlgate.gateway.journal.tables.setups import listing_row
from pearlgate.gateway.settings.live import GROUPS, LiveSettings, Owners, public_key
from pearlgate.gateway.settings.load import Configuration
from pearlgate.gateway.settings.reconcile import reconcile
from pearlgate.gateway.settings.types import listed


@dataclass(frozen=True)
class Plan:
    """How the journal's state goes on under a configuration. It holds only if nothing is refused."""

    refusals: list[Refusal]
    carried: list[str]  # a sentence on each thing that is carried over
    renamed: Renamed | None
    absent: Roster  # who is known and not configured, by the names that they have from now on
    unlisted: dict[
        str, tuple[int, int]
    ]  # the id and engine that clients were told today, by ticker
    live: LiveSettings  # the settings that will be in force
    owners_were: Owners  # whose the journal's settings are
    lost_drops: dict[str, list[str]]  # each with the sessions that it blocks
    engines: list[list[int]]  # as in the journal's table; the start restores those that are down
    returned: set[str]  # the sessions that are back
    new_symbols: set[str]
    gone_symbols: list[Listing]
    changed_symbols: set[str]  # for which clients need a new Symbol Update (MEO 3.1)
    renumbers: bool  # a symbol id means something else, so every engine begins a trading session
    leaves_clock: bool  # for the open clock from a calendar, or back, which ends the day


def plan_edit(state: State, index: Index, configuration: Configuration) -> Plan:
    setup, directory = state.setup or Setup({}, []), configuration.directory
    last, new = identities.roster_of(setup.settings), identities.roster_of(configuration.raw)
    match = identities.match(state.absent, last, new)
    renamed = Renamed(state.end, state.events, match.firms, match.sessions, {})
    named = renamed_state(state, renamed) if match.firms or match.sessions else state
    last = identities.renamed_roster(last, match.firms, match.sessions)
    were_absent = identities.renamed_roster(state.absent, match.firms, match.sessions)
    old = identities.joined(were_absent, last)
    absent = identities.without(old, new)

    known = {row.ticker: row for row in setup.symbols}
    rows = {symbol.ticker: listing_row(symbol) for symbol in directory.symbols}
    owners_were = identities.owners_in(old)
    live = LiveSettings(configuration, identities.owners_in(identities.joined(absent, new)))
    steady: dict[str, Collection[str]] = {
        "firm": set(last.firms) & set(new.firms),
        "mpid": last.mpids.keys() & new.mpids.keys(),
        "session": _traders(last) & _traders(new),
        "symbol": known.keys() & rows.keys(),
    }
    reconciled = reconcile(
        live, configuration.raw, named.settings, named.file_settings, owners_were, steady
    )
    for was, now in reconciled.group_keys.items():
        renamed.groups[was.removeprefix(GROUPS)] = now.removeprefix(GROUPS)

    in_day = state.day is not None and Step.LOGINS <= state.day.step < Step.OVER
    told = state.unlisted | {row.ticker: (row.id, row.engine) for row in setup.symbols}
    moves = list(_moved_ids(told, rows)) if in_day else []
    is_open = configuration.settings.exchange.clock == "open"
    leaves_clock = state.day is not None and is_open != (state.day.ordinal == 0)
    former = {now: was for was, now in match.sessions.items()}
    with_messages = {name for name in old.sessions if index.next_number(former.get(name, name)) > 1}
    lost_drops = _lost_drops(named, setup, match.sessions)
    renumbers = bool(moves) and not leaves_clock
    edit = Edit(
        state=named,
        configuration=configuration,
        setup=setup,
        old=old,
        new=new,
        match=match,
        live=live,
        in_day=in_day,
        with_messages=with_messages,
        moved_ids=moves,
        leaves_clock=leaves_clock,
        lost_drops=lost_drops,
    )
    plan = Plan(
        refusals=list(dict.fromkeys(refusals_of(edit))),
        carried=[],
        renamed=renamed if match.firms or match.sessions or renamed.groups else None,
        absent=absent,
        unlisted={} if moves else {t: place for t, place in told.items() if t not in rows},
        live=live,
        owners_were=owners_were,
        lost_drops=lost_drops,
        engines=_engines(state.engines, directory.engines, renumbers),
        returned=were_absent.sessions.keys() & new.sessions.keys(),
        new_symbols=rows.keys() - known.keys(),
        gone_symbols=[row for row in setup.symbols if row.ticker not in rows],
        changed_symbols={
            t for t, row in rows.items() if t not in known or _told(known[t]) != _told(row)
        },
        renumbers=renumbers,
        leaves_clock=leaves_clock,
    )
    plan.carried.extend(_renames_in_words(renamed))
    plan.carried.extend(_absences_in_words(last, were_absent, new, known.keys() - rows.keys()))
    plan.carried.extend(_effects_in_words(plan, reconciled.dropped))
    return plan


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


def _engines(rows: list[list[int]], count: int, renumbers: bool) -> list[list[int]]:
    """To begin a trading session, an engine is taken to be down (MEO 1.4)."""
    if not renumbers:
        return [row for row in rows if row[0] <= count]
    sessions = {engine: session for engine, session, _ in rows}
    return [[engine, sessions.get(engine, 1), 1] for engine in range(1, count + 1)]


def _told(row: Listing) -> tuple[str, int, bool]:
    """What a Symbol Update says of a symbol, besides its id."""
    return row.primary, row.lot, row.test


def _moved_ids(told: dict[str, tuple[int, int]], rows: dict[str, Listing]) -> Iterator[str]:
    """Each way in which the list goes against what clients were told today."""
    holders = {id: ticker for ticker, (id, _) in told.items()}
    for ticker, row in rows.items():
        if ticker in told and told[ticker] != (row.id, row.engine):
            yield (
                f"{ticker} had id {told[ticker][0]} on engine {told[ticker][1]}, and would now have "
                f"id {row.id} on engine {row.engine}"
            )
        elif holders.get(row.id, ticker) != ticker:
            yield f"{ticker} would have id {row.id}, which was {holders[row.id]}'s today"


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


def _effects_in_words(plan: Plan, dropped: dict[str, list[str]]) -> Iterator[str]:
    for key, table in plan.live.tables.items():
        for name, entries in plan.live.dormant_entries(table).items():
            yield f"{public_key(key)} keeps these dormant in {name}: {listed(entries)}"
    for key, names in dropped.items():
        yield f"the file's edit of {public_key(key)} turns off {', '.join(names)} too"
    if plan.renumbers:
        yield "symbols have new ids, so each engine begins a new trading session"
    if plan.leaves_clock:
        yield "the clock is of another kind, so a new day begins"
