"""What every command advises when it meets a damaged journal."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.journal.store.record_file import DamagedJournal


def repair_advice(data_dir: Path) -> str:
    return (
        "To keep all that comes before the damage, and set the original aside, run: "
        f"pearlgate journal repair --data-dir {shlex.quote(str(data_dir))}"
    )


@contextmanager
def advice_on_damage(data_dir: Path, *consequences: str) -> Iterator[None]:
    try:
        yield
    except DamagedJournal as error:
        raise UserError(
            "; ".join([str(error), *consequences]) + f". {repair_advice(data_dir)}"
        ) from None
