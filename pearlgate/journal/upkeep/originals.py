"""Taking a data directory for oneself, and keeping its files before they are changed."""

import os
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.journal.store import day_files
from pearlgate.journal.store.day_files import DERIVED_NAMES, MARK_NAME, REPLICA_NAME, sync_directory
from pearlgate.journal.upkeep.backup import copy_file


def is_member(directory: Path) -> bool:
    """Say whether a node of a pair owns it. The file is empty until the node reaches its stream."""
    path = directory / REPLICA_NAME
    return os.path.isfile(path) and os.path.getsize(path) > 0


@contextmanager
def stopped(directory: Path) -> Iterator[None]:
    """Refuse a directory that is in use, and keep an exchange from starting on it.

    It creates no file, since a running exchange has no `journal.pgj` for a moment at each new day.
    """
    with ExitStack() as stack:
        files = [day_files.open_if_there(path) for path in (directory, directory / REPLICA_NAME)]
        files.append(day_files.open_current(directory))
        for file in [stack.enter_context(closing(each)) for each in files if each]:
            try:
                file.lock()
            except UserError:
                problem = "another exchange is using this data directory; stop it first"
                raise UserError(f"{directory}: {problem}") from None
        yield


def set_aside(directory: Path, names: Iterable[str]) -> Path:
    """Keep these files, and all that is made from the journal, in a new folder in the directory.

    They stay where they are too. So the caller must replace or delete them, and never write to them.
    """
    prefix = time.strftime("damaged-%Y%m%d-%H%M%S-")
    folder = directory / Path(tempfile.mkdtemp(prefix=prefix, dir=directory)).name
    for name in sorted({*names, *DERIVED_NAMES, MARK_NAME}):
        original = directory / name
        if not original.exists():
            continue
        # A second name takes no room. The mark is written in place, so it needs a true copy.
        if name != MARK_NAME:
            with suppress(OSError):  # not every file system has links
                os.link(original.resolve(), folder / name)
        if not (folder / name).exists():
            copy_file(day_files.open_file(original), folder / name)
        with closing(day_files.open_file(folder / name)) as kept:
            kept.sync()
    sync_directory(folder)
    sync_directory(directory)
    return folder


def delete(directory: Path, names: Iterable[str]) -> None:
    for name in names:
        (directory / name).unlink(missing_ok=True)
    sync_directory(directory)
