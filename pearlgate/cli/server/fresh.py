"""Starting afresh: whether there is a journal to resume, and erasing it."""

import os
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.journal.recovery.migration import reading
from pearlgate.journal.store import day_files
from pearlgate.journal.store.day_files import FILE_NAME, NEXT_NAME, NotAJournal
from pearlgate.journal.store.log import sign_of_journal
from pearlgate.journal.store.record_file import DamagedJournal
from pearlgate.journal.upkeep.originals import delete, set_aside, stopped


def has_journal(data_dir: Path) -> bool:
    path = data_dir / FILE_NAME
    return os.path.isfile(path) and path.stat().st_size > day_files.FIRST_OFFSET


def erase_journal(data_dir: Path) -> list[str]:
    """Erase a journal that is not in use, and return any notes. Another kind of file is refused.

    A damaged journal is set aside, since its owner may only be trying to get past the damage. The
    current day goes last, so that an erasing that is cut short leaves a journal that opens.
    """
    if not os.path.isdir(data_dir):
        return []
    try:
        with stopped(data_dir):
            closed = [day_files.closed_name(day) for day in day_files.closed_days(data_dir)]
            torn = [each.name for each in data_dir.glob(f"{day_files.TORN_PREFIX}[0-9]*-*-*")]
            days, notes = [*torn, *closed, NEXT_NAME, FILE_NAME], []
            if _is_damaged(data_dir):
                folder = set_aside(data_dir, days)
                notes = [f"The journal was damaged, so it was not erased, but moved to {folder}."]
            delete(
                data_dir, [day_files.REPLICA_NAME, day_files.MARK_NAME, *day_files.DERIVED_NAMES]
            )
            delete(data_dir, days)
    except OSError as error:
        raise UserError(
            f"{error.filename or data_dir}: cannot erase it: {error.strerror}"
        ) from None
    return notes


def _is_damaged(data_dir: Path) -> bool:
    if not any(os.path.lexists(data_dir / name) for name in (FILE_NAME, NEXT_NAME)):
        return bool(sign_of_journal(data_dir))
    try:
        with reading(data_dir) as log:
            for _ in log.scan(log.first()):
                pass
    except DamagedJournal as error:
        if isinstance(error, NotAJournal) and not sign_of_journal(data_dir):
            raise UserError(str(error)) from None
        return True
    return False
