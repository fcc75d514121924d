"""The arguments of the commands that talk to a running exchange."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pearlgate.cli.common.arguments import Config, ReadyFile, plain_errors, ticker
from pearlgate.cli.common.values import factor, seconds, whole

remote = typer.Typer(rich_markup_mode=None)

_MOST = 2**32 - 1

By = Annotated[
    Literal["order", "client"] | None,
    typer.Option(help="Which kind of id it is, if it could be either."),
]
OrderName = Annotated[str, typer.Argument(help="An order id or a client id.", metavar="ID")]
Only = Annotated[str | None, typer.Option(help="Only those with this one.", metavar="NAME")]
HaltedSymbol = Annotated[str | None, typer.Argument(help="A ticker.", metavar="SYMBOL")]
MarketWide = Annotated[bool, typer.Option("--all", help="The whole market.")]


@remote.command(epilog="Example: pearlgate order buy 100 AAPL 190.00 --via meo")
def order(
    context: typer.Context,
    side: Annotated[
        Literal["buy", "sell", "short", "short_exempt"],
        typer.Argument(help="The side.", metavar="SIDE"),
    ],
    size: Annotated[int, typer.Argument(parser=whole(0, _MOST), help="Shares.", metavar="SIZE")],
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
    route: Annotated[
        bool, typer.Option("--route", help="Let it go to better prices at other markets.")
    ] = False,
    iso: Annotated[
        bool, typer.Option("--iso", help="Intermarket sweep: trade here despite better prices.")
    ] = False,
    house: Annotated[
        bool, typer.Option("--house", help="Enter it as the house, with no login.")
    ] = False,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Send one order and print what becomes of it."""
    if house and (via or session or mpid):
        context.fail("The house does not log in, so it takes no --via, --session or --mpid.")
    from pearlgate.cli.common.location import locate
    from pearlgate.cli.remote.ticket import Ticket, read_price

    with plain_errors():
        tif = tif or ("day" if price else "ioc")
        ticket = Ticket(side, size, ticker(symbol), read_price(price), tif, route, iso)
        location = locate(config, ready_file)
        if house:
            from pearlgate.cli.remote.counterparty import send_as_house

            send_as_house(ticket, location.api())
            return
        from pearlgate.cli.common.target import find_target
        from pearlgate.cli.remote.order import send_order

        accepted = send_order(ticket, find_target(location, via, session, mpid), location)
    raise typer.Exit(0 if accepted else 1)


@remote.command(epilog="Example: pearlgate orders --symbol AAPL --status open")
def orders(
    symbol: Only = None,
    session: Only = None,
    mpid: Annotated[
        str | None, typer.Option("--mpid", help="Only those with this one.", metavar="NAME")
    ] = None,
    client_id: Only = None,
    status: Annotated[
        Literal["open", "filled", "cancelled", "rejected"] | None,
        typer.Option("--status", help="open, filled, cancelled or rejected.", metavar="STATUS"),
    ] = None,
    rejects: Annotated[bool, typer.Option("--rejects", help="List the rejects too.")] = False,
    simulator: Annotated[
        bool, typer.Option("--simulator", help="List the simulator's orders too.")
    ] = False,
    limit: Annotated[
        int, typer.Option(parser=whole(1, _MOST), help="Only the last N.", metavar="N")
    ] = 50,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """List today's orders, and why any has not traded."""
    from pearlgate.cli.common.location import locate
    from pearlgate.cli.common.target import spelled
    from pearlgate.cli.remote.orders import list_orders

    with plain_errors():
        location = locate(config, ready_file)
        settings = location.settings
        filters = {
            "symbol": symbol and ticker(symbol),
            "session": session and spelled(session, [each.name for each in settings.sessions]),
            "mpid": mpid and spelled(mpid, [own for firm in settings.firms for own in firm.mpids]),
            "client_id": client_id,
            "status": status,
        }
        list_orders(filters, simulator, rejects, limit, location.api())


@remote.command(epilog="Example: pearlgate fill 17 40")
def fill(
    name: OrderName,
    size: Annotated[
        int | None,
        typer.Argument(parser=whole(1, _MOST), help="Shares; without it, all.", metavar="SIZE"),
    ] = None,
    by: By = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Fill an open order, or part of it, as the house."""
    from pearlgate.cli.common.target import find_api
    from pearlgate.cli.remote.counterparty import fill_order

    with plain_errors():
        fill_order(name, by, size, find_api(config, ready_file))


@remote.command(epilog="Example: pearlgate cancel 17")
def cancel(
    name: OrderName,
    session: Annotated[
        str | None,
        typer.Option(help="The session to log in as.", show_default="as for order", metavar="NAME"),
    ] = None,
    by: By = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Cancel one open order, whoever sent it."""
    from pearlgate.cli.common.location import locate
    from pearlgate.cli.remote.cancel import cancel_order

    with plain_errors():
        accepted = cancel_order(name, by, session, locate(config, ready_file))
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
    from pearlgate.cli.common.location import locate
    from pearlgate.cli.common.target import find_purge_target
    from pearlgate.cli.remote.purge import send_purge

    with plain_errors():
        target = find_purge_target(locate(config, ready_file), session, mpid.upper())
        accepted = send_purge(action, group, target)
    raise typer.Exit(0 if accepted else 1)


@remote.command(epilog="Example: pearlgate book AAPL --depth 5")
def book(
    symbol: Annotated[str, typer.Argument(help="A ticker.", metavar="SYMBOL")],
    depth: Annotated[
        int, typer.Option(parser=whole(1, _MOST), help="Levels a side.", metavar="N")
    ] = 10,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Print a symbol's displayed book."""
    from pearlgate.cli.common.target import find_api
    from pearlgate.cli.remote.book import show_book

    with plain_errors():
        show_book(ticker(symbol), depth, find_api(config, ready_file))


@remote.command(epilog="Example: pearlgate watch AAPL --depth 5")
def watch(
    symbol: Annotated[str, typer.Argument(help="A ticker.", metavar="SYMBOL")],
    depth: Annotated[
        int, typer.Option(parser=whole(1, _MOST), help="Levels a side.", metavar="N")
    ] = 10,
    once: Annotated[bool, typer.Option("--once", help="Print it as it is now, and stop.")] = False,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Show a symbol's live ladder from the feed, until Ctrl-C."""
    from pearlgate.cli.common.location import locate
    from pearlgate.cli.remote.watch import watch_symbol

    with plain_errors():
        watch_symbol(ticker(symbol), depth, once, locate(config, ready_file))


@remote.command(epilog="Example: pearlgate halt AAPL --kind luld_pause")
def halt(
    context: typer.Context,
    symbol: HaltedSymbol = None,
    market_wide: MarketWide = False,
    kind: Annotated[
        Literal["regulatory", "luld_pause", "sip", "indicative_value", "operational"] | None,
        typer.Option(
            "--kind",
            help="luld_pause, sip, indicative_value or operational.",
            show_default="regulatory",
            metavar="KIND",
        ),
    ] = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Halt a symbol, or the whole market."""
    _need_one(context, symbol, market_wide)
    if market_wide and kind not in (None, "regulatory"):
        context.fail("A market-wide halt is regulatory, so it takes no other --kind.")
    from pearlgate.cli.common.target import find_api
    from pearlgate.cli.remote.halts import halt_trading

    with plain_errors():
        name = None if symbol is None else ticker(symbol)
        halt_trading(name, kind or "regulatory", find_api(config, ready_file))


@remote.command(epilog="Example: pearlgate resume AAPL")
def resume(
    context: typer.Context,
    symbol: HaltedSymbol = None,
    market_wide: MarketWide = False,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """End a symbol's halts, or a market-wide halt."""
    _need_one(context, symbol, market_wide)
    from pearlgate.cli.common.target import find_api
    from pearlgate.cli.remote.halts import resume_trading

    with plain_errors():
        resume_trading(None if symbol is None else ticker(symbol), find_api(config, ready_file))


def _need_one(context: typer.Context, symbol: str | None, market_wide: bool) -> None:
    if (symbol is not None) == market_wide:
        context.fail("Give either a SYMBOL, or --all for the whole market.")


@remote.command(epilog="Example: pearlgate feed ticks.csv --speed 10")
def feed(
    file: Annotated[
        Path,
        typer.Argument(
            help="A LOBSTER message file, a Databento, TAQ or Polygon export, or a CSV with symbol "
            "and some of time, venue, bid, bid_size, ask, ask_size, price and size. It may be "
            "compressed.",
            metavar="FILE",
        ),
    ],
    speed: Annotated[
        float,
        typer.Option(parser=factor, help="Times as fast as the file; 0 never waits.", metavar="N"),
    ] = 1,
    time: Annotated[
        Literal["hhmmss", "seconds", "milliseconds", "microseconds", "nanoseconds"] | None,
        typer.Option(case_sensitive=False, help="What a time that is only a number means."),
    ] = None,
    sizes: Annotated[
        Literal["lots", "shares"] | None,
        typer.Option(case_sensitive=False, help="What the quotes' sizes count."),
    ] = None,
    symbols: Annotated[
        str, typer.Option(help="Only these, with commas between.", metavar="TICKERS")
    ] = "",
    columns: Annotated[
        list[str] | None,
        typer.Option(help="The file's own titles, as in bid=priceBid,ask=priceAsk.", metavar="A=B"),
    ] = None,
    venue: Annotated[
        str | None,
        typer.Option(help="Where to play quotes that name no away venue.", metavar="LETTER"),
    ] = None,
    onto: Annotated[
        str | None,
        typer.Option("--ticker", help="The symbol to play a LOBSTER file on.", metavar="SYMBOL"),
    ] = None,
    withdraw: Annotated[
        bool, typer.Option("--withdraw", help="Cancel a LOBSTER file's orders when it stops.")
    ] = False,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Replay away quotes and last sales from a file, or LOBSTER's orders onto the book."""
    from pearlgate.cli.common.target import find_api
    from pearlgate.cli.remote.feed import options_of, play_file

    with plain_errors():
        options = options_of(
            time, sizes, venue, symbols, columns or [], onto and ticker(onto), withdraw
        )
        play_file(file, speed, options, find_api(config, ready_file))


@remote.command(epilog="Example: pearlgate switchover --ready-file primary/ready.json")
def switchover(config: Config = None, ready_file: ReadyFile = None) -> None:
    """Have the primary stop cleanly and stand by, so that its standby takes over."""
    from pearlgate.cli.common.location import locate
    from pearlgate.cli.remote.switchover import switch_over

    with plain_errors():
        switch_over(locate(config, ready_file).api())


@remote.command(epilog="Example: pearlgate certify bravo-fix --report certify.xml")
def certify(
    context: typer.Context,
    session: Annotated[
        str | None, typer.Argument(help="The session that your client uses.", metavar="SESSION")
    ] = None,
    steps: Annotated[
        str | None, typer.Option(help="Only these.", show_default="all that apply", metavar="A,B")
    ] = None,
    timeout: Annotated[
        float,
        typer.Option(
            parser=seconds, help="How long to wait for each thing that is asked.", metavar="SECONDS"
        ),
    ] = 60,
    report: Annotated[
        Path | None, typer.Option(help="Write JUnit (.xml) or one page (.html).", metavar="FILE")
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="Print the steps, and stop.")] = False,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Put a client through a bad day, and grade it. This is not Pearl's certification."""
    if session is None and not listing:
        context.fail("Missing argument 'SESSION'.")
    from pearlgate.cli.common.location import locate
    from pearlgate.cli.remote.certify import certify, list_steps, session_named

    with plain_errors():
        if session is None or listing:
            list_steps(session_named(locate(config, ready_file), session) if session else None)
            return
        passed = certify(locate(config, ready_file), session, steps, timeout, report)
    raise typer.Exit(0 if passed else 1)
