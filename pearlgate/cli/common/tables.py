"""The look that the trading commands share."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from pearlgate.cli.common.target import Target
from pearlgate.engine.model.reasons import meaning_of

_STYLES = {"rejected": "red", "cancelled": "yellow", "traded": "green"}

Level = tuple[object, object]  # a price and a size


@dataclass(frozen=True)
class Report:
    """A report is one line of what the exchange answered, in the same words for both protocols."""

    what: str
    detail: str
    leaves: int | None = None


def coded(message: str, code: str) -> str:
    return f"{code}: {meaning_of(message, code)}"


def new_table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False)


def ladder(bids: Iterable[Level], asks: Iterable[Level]) -> Table:
    table = new_table()
    for title, style in {"bid size": "", "bid": "green", "ask": "red", "ask size": ""}.items():
        table.add_column(title, justify="right", style=style)
    for (bid, bid_size), (ask, ask_size) in zip_longest(bids, asks, fillvalue=("", "")):
        table.add_row(*map(str, [bid_size, bid, ask, ask_size]))
    return table


def progress_bar() -> Progress:
    """The bar is drawn on standard error, and only if that is a terminal."""
    console, columns = Console(stderr=True), [*Progress.get_default_columns(), MofNCompleteColumn()]
    return Progress(*columns, console=console, disable=not console.is_terminal)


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
