"""`pearlgate positions` and `pearlgate statement`."""

import csv
import json
import os
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from pearlgate.cli.common.export import destination
from pearlgate.errors import UserError
from pearlgate.formats.cells import guarded
from pearlgate.gateway.operations.position_view import PositionView
from pearlgate.history.books.statement import CUT_SHORT, Form, cut_short, positions_table

_FORMS: dict[str, Form] = {".csv": "csv", ".json": "json", ".jsonl": "jsonl"}
_NO_POSITIONS = "No positions. Each day starts flat, and --day names an earlier one.\n"


def form_for(output: Path | None) -> Form:
    return _FORMS.get(output.suffix.lower() if output else "", "table")


def check_output(output: Path | None, data_dir: Path | None) -> None:
    """A slip of the hand must not overwrite a journal."""
    if output is not None:
        folder = Path(os.path.realpath(output)).parent
        if any(folder.glob("journal*.pgj")) or (data_dir and folder == data_dir.resolve()):
            raise UserError(f"--output: {output} is in a data directory; write it elsewhere")


def write_positions(positions: list[dict[str, Any]], form: str, day: str | None) -> None:
    with destination(None) as out:
        if form == "json":
            out.write(json.dumps(positions, indent=2) + "\n")
        elif form == "csv":
            writer = csv.DictWriter(out, list(PositionView.model_fields), lineterminator="\n")
            writer.writeheader()
            writer.writerows(each | {"firm": guarded(each["firm"])} for each in positions)
        elif positions:
            out.write(positions_table(positions))
        else:
            out.write(_NO_POSITIONS if day is None else "No positions on that day.\n")


def write_statement(pieces: Iterator[bytes], output: Path | None) -> None:
    """A refusal comes with the first piece, and so leaves an earlier file as it was."""
    first, rest, is_marked = next(pieces, b""), b"", False
    with destination(output) as out:
        try:
            for piece in chain([first], pieces):
                lines, end, rest = (rest + piece).rpartition(b"\n")  # Half a row could mislead.
                out.write((lines + end).decode())
                is_marked |= lines.rpartition(b"\n")[2].startswith(CUT_SHORT)
        except (UserError, KeyboardInterrupt) as error:
            if not is_marked:
                out.write(cut_short(str(error) or "it was interrupted").decode())
            raise
