"""A reload, in three steps. Only the last changes anything, and it cannot be refused.

1. Read and check the files, in a thread, while trading goes on.
2. Make the plan that a start would make, and refuse what a start or a running exchange cannot do.
3. Follow the plan in place, and write the setup and all that follows from it as one record.

Nothing is awaited from step 2 on, so the state that was checked is the one that is changed.
"""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import structlog
from pydantic import BaseModel, Field

from pearlgate.errors import UserError
from pearlgate.gateway.operations.base import STOPPING, Call, Operation, Refused
from pearlgate.gateway.parts import Gateway, Prepared
from pearlgate.gateway.reload.checks import check_keys, check_plan, invalid_files
from pearlgate.gateway.reload.differences import Differences, Entry, symbols_in_words
from pearlgate.gateway.reload.dismissals import Dismissals
from pearlgate.gateway.reload.in_place import follow
from pearlgate.gateway.reload.standing import state_of
from pearlgate.gateway.sequencer.audit import audit
from pearlgate.gateway.sequencer.in_place import reload_in_place
from pearlgate.gateway.sequencer.setup import table_edits
from pearlgate.history.inspector.index import members_of
from pearlgate.journal.edits.plan import Plan
from pearlgate.journal.edits.renames import renamed_state
from pearlgate.journal.edits.symbology import spelled_for
from pearlgate.journal.schema.standing import Setup
from pearlgate.journal.schema.tables import State
from pearlgate.journal.tables.setups import setup_row
from pearlgate.runtime.background import in_background
from pearlgate.settings.load import Configuration
from pearlgate.settings.types import MOST_NAMES, FirstFault, at_most

_Sentence = Annotated[str, Field(max_length=2**20)]

log = structlog.get_logger()


class Reloaded(BaseModel):
    dry_run: bool
    changes: list[str] = Field(description="A sentence on each change. It is empty if none is made")
    carried: list[str] = Field(description="What becomes of the stored state, as a start would log")
    notes: list[str] = Field(description="What the files hold that is not used")


@dataclass(frozen=True)
class _Files:
    """This is all that step 1 makes of the files."""

    loaded: Configuration
    configuration: Configuration  # with the journal's spelling of tickers
    row: Setup
    is_edited: bool  # A certificate may be new even if not.
    changes: list[str]  # of the symbols, and of the other files
    prepared: list[Prepared]


class Reload(Operation[Reloaded]):
    """Apply the edited configuration files while trading, whole or not at all."""

    dry_run: bool = Field(False, description="Say what it would change, and change nothing")
    changes: Annotated[list[_Sentence], FirstFault, at_most(MOST_NAMES)] | None = Field(
        None, description="Those of a dry run. It is refused if it would now make any others"
    )

    async def apply(self, call: Call) -> Reloaded:
        gateway = call.gateway
        async with gateway.reloading:
            files = await _read_files(gateway)
            call.catch_up()
            if gateway.stopping.is_set() or gateway.sequencer.is_stopped():
                raise Refused("unavailable", "", STOPPING)
            return self._plan_and_follow(call, files)

    def _plan_and_follow(self, call: Call, files: _Files) -> Reloaded:
        gateway, notes = call.gateway, list(files.loaded.notes)
        answer = Reloaded(dry_run=self.dry_run, changes=files.changes, carried=[], notes=notes)
        work = partial(_keep_setup, call, files)
        if files.is_edited:
            state = state_of(gateway, files.configuration)
            plan = Plan(state, gateway.journal.index, files.configuration, is_reload=True)
            check_plan(gateway, plan)
            state = renamed_state(state, plan.renamed) if plan.renamed else state
            found = Differences(gateway.settings, state.settings, plan)
            dismissals = Dismissals(gateway, plan)
            answer.changes = [*found.sentences, *files.changes, *dismissals.sentences]
            answer.carried = plan.carried
            work = partial(_change_setup, call, files, plan, state, found.entries, dismissals)
        if self.changes is not None and self.changes != answer.changes:
            cause = "the reload would no longer do just what its dry run said"
            raise Refused("conflict", "", cause, "look at its changes again")
        if self.dry_run:
            call.owes_entry = False
            return answer
        call.audit_as(None, "exchange", "reload", answer.changes)
        call.run_together(work)
        gateway.hold.send(partial(_log, answer))
        return answer


def _log(answer: Reloaded) -> None:
    """This is a signal's only answer, so it waits, as any other does, until the record is stored."""
    log.info("reloaded", detail="; ".join(answer.changes) or "nothing has changed")
    for sentence in answer.carried:
        log.info("edit_carried", detail=sentence)


async def _read_files(gateway: Gateway) -> _Files:
    """Only a reload changes the setup, and they take turns, so the thread may read it."""
    setup = gateway.setup

    def prepare(loaded: Configuration, configuration: Configuration) -> _Files:
        check_keys(setup.settings, configuration.settings)
        row, prepared = setup_row(configuration), [part(loaded) for part in gateway.reloadable]
        is_edited = configuration.settings != setup.settings or row != setup.row
        changes = symbols_in_words(setup.row, row) + [s for each in prepared for s in each.changes]
        return _Files(loaded, configuration, row, is_edited, changes, prepared)

    try:
        loaded = await in_background(setup.loaded.load_again)
        spelled = spelled_for(state_of(gateway, loaded), loaded) if loaded.with_act else loaded
        return await in_background(partial(prepare, loaded, spelled))
    except UserError as error:
        raise invalid_files(error) from None


def _keep_setup(call: Call, files: _Files) -> None:
    call.gateway.setup.loaded = files.loaded
    for part in files.prepared:
        part.apply(())
    call.write_entry()


def _change_setup(
    call: Call,
    files: _Files,
    plan: Plan,
    state: State,
    entries: list[Entry],
    dismissals: Dismissals,
) -> None:
    gateway = call.gateway
    sequencer, members, index = gateway.sequencer, gateway.members, gateway.journal.index
    dismissals.carry_out()

    position, events = gateway.journal.log.end, members.changes.events_written
    sequencer.keep_whole()
    call.write_entry()
    for entry in entries:
        audit(members.changes, "file", *entry)
    if plan.renamed is not None:
        plan.renamed.position, plan.renamed.events = position, events
        gateway.setup.renames.append(plan.renamed)
        index.rename(plan.renamed.sessions)
        index.sessions.add(plan.renamed.position, plan.renamed.sessions)
    now = gateway.clock.now.market
    commands = reload_in_place(gateway.exchange, members, plan, files.row, state, index, now)
    gateway.setup.take(files.loaded, plan, files.row)
    _tell_readers(gateway, plan)
    follow(gateway, plan)
    for part in files.prepared:
        part.apply(plan.match.firms.keys())
    for command in [*commands, *table_edits(plan.live, state.settings)]:
        sequencer.execute(command)


def _tell_readers(gateway: Gateway, plan: Plan) -> None:
    """An unlisted symbol keeps its id, which today's earlier messages have."""
    gateway.tickers.update({symbol.id: symbol.ticker for symbol in gateway.directory.symbols})
    gateway.messages.follow(members_of(gateway.directory, plan.absent), plan.match.sessions)
    if plan.renamed is not None:
        gateway.days.forget_names()
