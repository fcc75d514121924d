"""The look that the trading commands share."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from itertools import zip_longest

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

Level = tuple[object, object]  # a price and a size


def new_table(*titles: str) -> Table:
    return Table(*titles, box=box.SIMPLE_HEAD, show_edge=False)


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
