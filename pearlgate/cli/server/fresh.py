"""Starting afresh: whether there is a journal to resume, and erasing it."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.gateway.journal.recovery import snapshot
from pearlgate.gateway.journal.store.log import FILE_NAME, FIRST, DamagedJournal, Log


def has_journal(data_dir: Path) -> bool:
    path = data_dir / FILE_NAME
    return os.path.isfile(path) and path.stat().st_size > FIRST


def erase_journal(data_dir: Path) -> None:
    """Opening it first refuses a journal that is in use, and a file that is not a journal."""
    with closing(Log(data_dir)) as log:
        try:
            (data_dir / snapshot.FILE_NAME).unlink(missing_ok=True)
            log.path.unlink()
        except OSError as error:
            raise UserError(f"{error.filename}: cannot erase it: {error.strerror}") from None


@contextmanager
def advice_on_damage() -> Iterator[None]:
    try:
        yield
    except DamagedJournal as error:
        advice = "to start afresh, give serve another --data-dir, or --fresh to erase it"
        raise UserError(f"{error}\n{advice}") from None
