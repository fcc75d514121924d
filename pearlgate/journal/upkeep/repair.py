"""Making a damaged journal one that opens again, without destroying any of it.

Each damaged day is cut after its last whole turn. The days after a closed one stand, since each
opens with all that carries over. If nothing is left of the current day, the one before takes its
place. A cut day ends with a record that moves the ids past those that were given out.

The originals and the report are on the disk before anything changes, and each file is then replaced
by one rename. So after a crash the journal is either repaired or still damaged, and a second run
finishes the work.
"""

import os
import shutil
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import msgspec

from pearlgate.errors import UserError
from pearlgate.journal.recovery import snapshot
from pearlgate.journal.schema.record import FORMAT, Record
from pearlgate.journal.schema.standing import Counters
from pearlgate.journal.schema.tables import State, Tables
from pearlgate.journal.store import day_files, records
from pearlgate.journal.store.day_files import FILE_NAME, FORMAT_1, open_file, sync_directory
from pearlgate.journal.store.flush_mark import erase_mark, set_mark
from pearlgate.journal.store.record_file import RecordFile
from pearlgate.journal.upkeep.loss import Loss, highest, time_text
from pearlgate.journal.upkeep.originals import delete, is_member, set_aside, stopped
from pearlgate.journal.upkeep.survey import DayFile, survey_closed, survey_current

REPORT_NAME = "lost.txt"
_UNKNOWN_IDS = 10**9  # more than any day gives out
_BLOCK = 1 << 20


@dataclass
class Repair:
    """A `Repair` is first the plan of a repair, and then the account of what it did."""

    damaged: list[DayFile]  # oldest first
    losses: list[Loss]
    today: DayFile
    current: DayFile  # the day that the exchange will go on from
    ending: Record | None  # that is added to it, if what stands today has changed
    originals: Path | None = None

    def report(self, most: int | None = None) -> list[str]:
        """Each list is cut at `most`."""
        lines = [
            f"{day.path.name} had a damaged preamble, which is written again. It loses nothing."
            for day in self.damaged
            if day.damage is None
        ]
        for loss in self.losses:
            is_current = self.ending is not None and loss.day.number >= self.current.number
            lines += loss.lines(is_current, most)
        if self.ending is None:
            return [*lines, "The current day is whole, so no order, control or number has changed."]
        if self.current.keeps_records():
            when = time_text(self.current.state.market_time)
            lines += [f"The exchange is back as it was at {when}."]
        else:
            lines += ["The exchange is empty: it has no orders, and only the file's controls."]
        ids = self.ending.tables().counters or Counters()
        return [
            *lines,
            f"No order, trade or execution id is used again: they go on after {ids.order}, "
            f"{ids.trade} and {ids.execution}.",
            "Sequence numbers and the API's event ids ARE used again. Before it trades, each FIX "
            "client must log on with 141=Y, and each MEO or feed client must start from number 1.",
        ]


def repair(directory: Path, leave_pair: bool = False) -> Repair | None:
    """Return None if the journal is sound, in which case nothing is changed."""
    try:
        with stopped(directory):
            plan = _plan(directory)
            if plan is not None:
                if is_member(directory) and not leave_pair:
                    raise UserError(
                        f"{directory}: this is a node of a pair, so its stream should have what is "
                        "damaged here, and a repair would lose it\n"
                        "start the node on a new --data-dir, and it copies the stream\n"
                        "only if this is the last copy, add --leave-pair to journal repair"
                    )
                _carry_out(plan, directory)
            return plan
    except OSError as error:
        raise UserError(f"{directory}: cannot repair the journal: {error.strerror}") from None


def _plan(directory: Path) -> Repair | None:
    current = today = survey_current(directory)
    # Beside format 1 there are only the leavings of a migration that was cut short.
    numbers = [] if today.preamble == FORMAT_1 else day_files.closed_days(directory)
    if today.keeps_records() and numbers and numbers[-1] >= today.number:
        raise UserError(
            f"{today.path}: it is day {today.number}, but {day_files.closed_name(numbers[-1])} is "
            "beside it, so they are not of one journal. Move whichever does not belong to another "
            "directory, and run this again"
        )
    damaged = [] if today.is_sound() else [today]
    for number in reversed(numbers):
        day = survey_closed(directory, number)
        if not day.is_sound():
            damaged.insert(0, day)
        if not current.keeps_records() and day.keeps_records():
            current = day
    if not damaged:
        return None
    losses = [Loss(day) for day in damaged if day.damage is not None]
    if today.damage is None:
        return Repair(damaged, losses, today, today, None)
    taken = snapshot.read(directory / day_files.SNAPSHOT_NAME)
    if taken is not None and taken.state.end > today.state.end:
        losses[-1].add_snapshot(taken.state)
    return Repair(damaged, losses, today, current, _ending(current.state, losses))


def _ending(kept: State, losses: list[Loss]) -> Record:
    """Neither the ids nor the clock may go back to what clients have seen already."""
    seen = reduce(highest, [loss.counters for loss in losses], kept.counters)
    skip = 0 if losses[-1].reaches_end else _UNKNOWN_IDS
    ids = Counters(seen.execution + skip, seen.order + skip, seen.trade + skip, seen.timestamp)
    unused = kept.secondary_ids + ids.order - kept.counters.order  # the metrics count the rest
    market_time = max(kept.market_time, *(loss.last_time for loss in losses))
    return _record(market_time, Tables(repaired=True, counters=ids, secondary_ids=unused))


def _record(market_time: int, tables: Tables) -> Record:
    commands, state = msgspec.Raw(records.encode([])), msgspec.Raw(records.encode(tables))
    return Record(market_time, time.time_ns(), commands, [], state, FORMAT)


def _carry_out(plan: Repair, directory: Path) -> None:
    days = [*plan.damaged]
    if plan.ending is not None and plan.current not in days:
        days.insert(0, plan.current)
    kept = [day for day in days if day.keeps_records() or day is plan.current]
    folder = plan.originals = set_aside(directory, [day.path.name for day in days])
    drafts: dict[DayFile, RecordFile] = {}
    with ExitStack() as stack:
        try:  # all is written first, so that a full disk changes nothing
            with closing(open_file(folder / REPORT_NAME, day_files.WRITING)) as report:
                report.write("".join(f"{line}\n" for line in plan.report()).encode())
                report.sync()
            for day in kept:
                path = folder / f"{day.path.name}.draft"
                drafts[day] = stack.enter_context(closing(open_file(path, day_files.WRITING)))
                _write_day(drafts[day], day, plan)
            sync_directory(folder)
        except UserError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        delete(directory, [day_files.REPLICA_NAME])
        for day, draft in drafts.items():
            draft.rename(day.path)
            sync_directory(directory)
        delete(directory, [day.path.name for day in days if day not in [*kept, plan.today]])
        if plan.current.path.name != FILE_NAME:
            os.replace(plan.current.path, directory / FILE_NAME)
            sync_directory(directory)
        delete(directory, day_files.DERIVED_NAMES)
        if plan.ending is None:
            return
        # The mark moves last, since one beyond the end keeps a start from running.
        if plan.current.preamble == FORMAT_1:  # its records move when it is converted
            erase_mark(directory)
        else:
            size = (directory / FILE_NAME).stat().st_size
            set_mark(directory, day_files.position_at(plan.current.number, size))


def _write_day(draft: RecordFile, day: DayFile, plan: Repair) -> None:
    draft.lock()  # since it will take the name of a file that is locked
    draft.write(day.preamble)
    end = day.size if day.damage is None else day.kept_end()
    if end > len(day.preamble):
        with closing(open_file(day.path)) as original:
            for offset in range(len(day.preamble), end, _BLOCK):
                draft.write(original.read(offset, min(_BLOCK, end - offset)))
    if day is plan.current and plan.ending is not None:
        draft.append(records.encode(plan.ending))
    elif day.damage is not None:
        draft.append(records.encode(_record(day.state.market_time, Tables(repaired=True))))
    draft.sync()
