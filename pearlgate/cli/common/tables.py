"""The look that the trading commands share."""

import shutil
import sys
import textwrap
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pearlgate.cli.common.target import Target
from pearlgate.engine.model.reasons import meaning_of

_STYLES = {"rejected": "red", "cancelled": "yellow", "traded": "green"}


@dataclass(frozen=True)
class Report:
    what: str
    detail: str
    leaves: int | None = None


def coded(message: str, code: str) -> str:
    return f"{code}: {meaning_of(message, code)}"


def new_table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False)


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def say(what: str | Table) -> None:
    """A sentence is broken between words on a terminal, and stays one line for a program."""
    if isinstance(what, Table):
        Console(highlight=False, markup=False, emoji=False).print(what)
    elif sys.stdout.isatty():
        indent = " " * (len(what) - len(what.lstrip()))
        width = max(shutil.get_terminal_size().columns, 20)
        print(textwrap.fill(what, width, subsequent_indent=indent, break_on_hyphens=False))
    else:
        print(what)


def print_reports(request: str, client_id: str, target: Target, reports: list[Report]) -> None:
    session = target.session
    say(f"{request}, as {session.name} over {'FIX' if session.comp_id else 'MEO'} ({client_id})")
    table = new_table()
    table.add_column("report")
    table.add_column("detail")
    if any(report.leaves is not None for report in reports):
        table.add_column("leaves", justify="right")
    for report in reports:
        what = Text(report.what, style=_STYLES.get(report.what, ""))
        leaves = [] if report.leaves is None else [str(report.leaves)]
        table.add_row(what, Text(report.detail), *leaves)
    say(table)
