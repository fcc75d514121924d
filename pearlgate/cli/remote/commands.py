"""The arguments of the commands that talk to a running exchange."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pearlgate.cli.common.arguments import Config, ReadyFile, plain_errors

remote = typer.Typer(rich_markup_mode=None)


@remote.command(epilog="Example: pearlgate order buy 100 AAPL 190.00 --via meo")
def order(
    side: Annotated[
        Literal["buy", "sell", "short", "short_exempt"],
        typer.Argument(help="The side.", metavar="SIDE"),
    ],
    size: Annotated[int, typer.Argument(min=0, max=2**32 - 1, help="Shares.", metavar="SIZE")],
    symbol: Annotated[str, typer.Argument(help="A ticker.", metavar="SYMBOL")],
    price: Annotated[
        str | None, typer.Argument(help="In dollars; without it, a market order.", metavar="PRICE")
    ] = None,
    via: Annotated[
        Literal["fix", "meo"] | None, typer.Option(help="The protocol.", show_default="fix")
    ] = None,
    tif: Annotated[
        Literal["day", "rho", "ioc", "fok"] | None,
        typer.Option(help="Time in force.", show_default="day; ioc for a market order"),
    ] = None,
    session: Annotated[
        str | None,
        typer.Option(
            help="The session to log in as.", show_default="the first without ACOD", metavar="NAME"
        ),
    ] = None,
    mpid: Annotated[
        str | None,
        typer.Option(
            "--mpid",
            help="The MPID to trade as.",
            show_default="the session's first",
            metavar="MPID",
        ),
    ] = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Send one order and print its reports."""
    from pearlgate.cli.common.target import find_target
    from pearlgate.cli.remote.order import Ticket, send_order

    with plain_errors():
        ticket = Ticket(side, size, symbol.upper(), price, tif or ("day" if price else "ioc"))
        accepted = send_order(ticket, find_target(config, ready_file, via, session, mpid))
    raise typer.Exit(0 if accepted else 1)


@remote.command(epilog="Example: pearlgate cancel 17")
def cancel(
    name: Annotated[str, typer.Argument(help="An order id or a client id.", metavar="ID")],
    session: Annotated[
        str | None,
        typer.Option(help="The session to log in as.", show_default="as for order", metavar="NAME"),
    ] = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Cancel one open order."""
    from pearlgate.cli.remote.cancel import cancel_order

    with plain_errors():
        accepted = cancel_order(name, session, config, ready_file)
    raise typer.Exit(0 if accepted else 1)


@remote.command(epilog="Example: pearlgate purge BRVO --action cancel_and_block")
def purge(
    mpid: Annotated[str, typer.Argument(help="Whose orders.", metavar="MPID")],
    action: Annotated[
        Literal["cancel", "block", "cancel_and_block", "reset"], typer.Option(help="What to do.")
    ] = "cancel",
    group: Annotated[
        str | None, typer.Option(help="Only this purge group.", show_default="all", metavar="CHAR")
    ] = None,
    session: Annotated[
        str | None,
        typer.Option(help="The purge session.", show_default="the MPID's first", metavar="NAME"),
    ] = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Cancel or block an MPID's orders through a purge port."""
    from pearlgate.cli.common.target import find_purge_target
    from pearlgate.cli.remote.purge import send_purge

    with plain_errors():
        target = find_purge_target(config, ready_file, session, mpid.upper())
        accepted = send_purge(action, group, target)
    raise typer.Exit(0 if accepted else 1)


@remote.command(epilog="Example: pearlgate book AAPL --depth 5")
def book(
    symbol: Annotated[str, typer.Argument(help="A ticker.", metavar="SYMBOL")],
    depth: Annotated[int, typer.Option(min=1, help="Levels a side.", metavar="N")] = 10,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Print a symbol's displayed book."""
    from pearlgate.cli.common.target import find_api
    from pearlgate.cli.remote.book import show_book

    with plain_errors():
        show_book(symbol.upper(), depth, find_api(config, ready_file))


@remote.command(epilog="Example: pearlgate feed ticks.csv --speed 10")
def feed(
    file: Annotated[
        Path,
        typer.Argument(
            help="CSV with symbol, and of time, venue, bid, bid_size, ask, ask_size, price and "
            "size those that it needs.",
            metavar="FILE",
        ),
    ],
    speed: Annotated[
        float, typer.Option(min=0, help="Times as fast as the file; 0 never waits.", metavar="N")
    ] = 1,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Replay away quotes and last sales from a file."""
    from pearlgate.cli.common.target import find_api
    from pearlgate.cli.remote.feed import play_file

    with plain_errors():
        play_file(file, speed, find_api(config, ready_file))
