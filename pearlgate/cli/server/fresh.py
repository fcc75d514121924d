"""Starting afresh: whether there is a journal to resume, and erasing it."""

import os
from contextlib import closing
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.gateway.history import database
from pearlgate.gateway.journal.recovery import snapshot
from pearlgate.gateway.journal.store import day_files
from pearlgate.gateway.journal.store.day_files import FILE_NAME, FIRST_OFFSET, NEXT_NAME
from pearlgate.gateway.journal.store.flush_mark import erase_mark
from pearlgate.gateway.journal.store.record_file import DamagedJournal


def has_journal(data_dir: Path) -> bool:
    path = data_dir / FILE_NAME
    return os.path.isfile(path) and path.stat().st_size > FIRST_OFFSET


def erase_journal(data_dir: Path) -> list[str]:
    """It refuses a journal that is in use, and a file that is not a journal.

    The current day goes last, so that an erasing that is cut short leaves a journal that opens.
    """
    if not os.path.isdir(data_dir):
        return []
    with closing(day_files.open_file(data_dir / FILE_NAME, day_files.WRITING)) as file:
        file.lock()
        try:
            day_files.day_in(file)
        except day_files.NotAJournal:
            raise
        except (day_files.OlderFormat, DamagedJournal):
            pass
        day_files.forget_stream(data_dir)
        erase_mark(data_dir)
        closed = map(day_files.closed_name, day_files.closed_days(data_dir))
        try:
            for name in (*database.FILE_NAMES, snapshot.FILE_NAME, *closed, NEXT_NAME, FILE_NAME):
                (data_dir / name).unlink(missing_ok=True)
        except OSError as error:
            raise UserError(f"{error.filename}: cannot erase it: {error.strerror}") from None
    return []
