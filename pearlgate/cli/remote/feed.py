"""`pearlgate feed`."""

import time
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from pearlgate.cli.common.api import Api, NotFound
from pearlgate.cli.common.tables import say
from pearlgate.cli.remote.ticks import Tick, load_ticks
from pearlgate.clients.api import segment
from pearlgate.errors import UserError


def play_file(path: Path, speed: float, api: Api) -> None:
    ticks = load_ticks(path)
    _check_symbols(path, ticks, api)
    console = Console(stderr=True)
    columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        task, began = progress.add_task("Feeding", total=len(ticks)), time.monotonic()
        for sent, tick in enumerate(ticks):
            # Measured from the start, so that the time a call takes does not add up.
            while speed and (wait := began + tick.seconds / speed - time.monotonic()) > 0:
                time.sleep(min(wait, 60))
            try:
                _send(tick, api)
            except UserError as error:
                raise UserError(f"{path}: line {tick.line}, with {sent} sent: {error}") from None
            progress.advance(task)
    trades = sum(tick.venue is None for tick in ticks)
    say(f"Sent {_count(len(ticks) - trades, 'quote')} and {_count(trades, 'trade')}.")


def _check_symbols(path: Path, ticks: list[Tick], api: Api) -> None:
    lines: dict[str, int] = {}
    for tick in ticks:
        lines.setdefault(tick.symbol, tick.line)
    for symbol, line in lines.items():
        try:
            api.call("GET", f"/books/{segment(symbol)}?depth=1")
        except NotFound:
            raise UserError(
                f"{path}: line {line}, column symbol: the exchange does not list {symbol}"
            ) from None


def _send(tick: Tick, api: Api) -> None:
    market = f"/market/{segment(tick.symbol)}"
    if tick.venue is None:
        api.call("POST", f"{market}/trades", tick.body)
    else:
        api.call("PUT", f"{market}/quotes/{tick.venue}", tick.body)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
