"""The arguments of the commands that talk to a running exchange.

To add one, declare it here as `book` is, and put its work in a module beside this one. Import that
module inside the function, so that no other command waits for it. `Api.call` reaches any route, and
a `UserError` is shown as a message with status 1. Nothing else needs to know of the command.
"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pearlgate.cli.common.arguments import (
    ONLY,
    BooksDir,
    Config,
    Day,
    Only,
    ReadyFile,
    Token,
    argument,
    fail,
    flag,
    option,
    ticker,
)
from pearlgate.cli.common.values import duration, factor, percentage, seconds, whole
from pearlgate.errors import UserError

if TYPE_CHECKING:
    from pearlgate.cli.common.location import Location

remote = typer.Typer(rich_markup_mode=None)

_MOST = 2**32 - 1
_READING_SECONDS = 600  # The first query of an earlier day waits while that day is read.
_RESET_SECONDS = 600  # A large backup takes as long as a start on it.

OrderStatus = StrEnum("OrderStatus", "open filled cancelled rejected")  # Typer lists no Literal
By = Annotated[
    Literal["order", "client"] | None, option("Which kind of id it is, if it could be either.")
]
OrderName = Annotated[str, argument("An order id or a client id.", "ID")]
Mpids = Annotated[list[str] | None, option("Only this one's.", "MPID", names=["--mpid"])]
Symbols = Annotated[list[str] | None, option("Only this one's.", "SYMBOL", names=["--symbol"])]
HaltedSymbol = Annotated[str | None, argument("A ticker.", "SYMBOL")]
MarketWide = Annotated[bool, flag("--all", "The whole market.")]
Symbol = Annotated[str, argument("A ticker.", "SYMBOL")]
Depth = Annotated[int, option("Levels a side.", "N", parser=whole(1, _MOST))]


def _locate(config: Path | None, ready_file: Path | None, token: str | None) -> "Location":
    from pearlgate.cli.common.location import locate

    return locate(config, ready_file, token)


def _clear_report(report: Path | None) -> None:
    from pearlgate.gateway.runs.reports import clear_report

    if report is not None:
        clear_report(report)


@remote.command(epilog="Example: pearlgate order buy 100 AAPL 190.00 --via meo")
def order(
    context: typer.Context,
    side: Annotated[Literal["buy", "sell", "short", "short_exempt"], argument("The side.", "SIDE")],
    size: Annotated[int, argument("Shares.", "SIZE", parser=whole(0, _MOST))],
    symbol: Symbol,
    price: Annotated[
        str | None, argument("In dollars; without it, a market order.", "PRICE")
    ] = None,
    via: Annotated[Literal["fix", "meo"] | None, option("The protocol.", default="fix")] = None,
    tif: Annotated[
        Literal["day", "rho", "ioc", "fok"] | None,
        option("Time in force.", default="day; ioc for a market order"),
    ] = None,
    session: Annotated[
        str | None, option("The session to log in as.", "NAME", default="the first without ACOD")
    ] = None,
    mpid: Annotated[
        str | None,
        option("The MPID to trade as.", "MPID", default="the session's first", names=["--mpid"]),
    ] = None,
    route: Annotated[bool, flag("--route", "Let it go to better prices at other markets.")] = False,
    iso: Annotated[
        bool, flag("--iso", "Intermarket sweep: trade here despite better prices.")
    ] = False,
    house: Annotated[bool, flag("--house", "Enter it as the house, with no login.")] = False,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Send one order and print what becomes of it."""
    if house and (via or session or mpid):
        context.fail("The house does not log in, so it takes no --via, --session or --mpid.")
    from pearlgate.cli.common.target import find_target
    from pearlgate.cli.remote.order import Ticket, read_price, send_as_house, send_order

    tif = tif or ("day" if price else "ioc")
    ticket = Ticket(side, size, ticker(symbol), read_price(price), tif, route, iso)
    location = _locate(config, ready_file, token)
    if house:
        send_as_house(ticket, location.api())
    elif not send_order(ticket, find_target(location, via, session, mpid), location):
        raise typer.Exit(1)


@remote.command(epilog="Example: pearlgate orders --symbol AAPL --status open")
def orders(
    symbol: Only = None,
    session: Only = None,
    mpid: Annotated[list[str] | None, option(ONLY, "NAME", names=["--mpid"])] = None,
    client_id: Only = None,
    status: Annotated[
        list[OrderStatus] | None,
        option("open, filled, cancelled or rejected.", "STATUS", names=["--status"]),
    ] = None,
    rejects: Annotated[bool, flag("--rejects", "List the rejects too.")] = False,
    simulator: Annotated[bool, flag("--simulator", "List the simulator's orders too.")] = False,
    limit: Annotated[int, option("Only the last N.", "N", parser=whole(1, _MOST))] = 50,
    day: Day = None,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """List a day's orders, and why any has not traded."""
    from pearlgate.cli.common.target import spelled
    from pearlgate.cli.remote.orders import list_orders

    location = _locate(config, ready_file, token)
    filters: dict[str, list[str]] = {
        "symbol": [ticker(each) for each in symbol or []],
        "session": [spelled(each, location.sessions()) for each in session or []],
        "mpid": [spelled(each, location.mpids()) for each in mpid or []],
        "client_id": client_id or [],
        "status": [each.value for each in status or []],
    }
    api = location.api() if day is None else location.api(_READING_SECONDS)
    list_orders(filters, day, simulator, rejects, limit, api)


@remote.command(epilog="Example: pearlgate days")
def days(token: Token = None, config: Config = None, ready_file: ReadyFile = None) -> None:
    """List the days that --day can name."""
    from pearlgate.cli.remote.days import list_days

    list_days(_locate(config, ready_file, token).api())


@remote.command(epilog="Example: pearlgate positions --mpid ALFA")
def positions(
    mpid: Mpids = None,
    symbol: Symbols = None,
    day: Day = None,
    form: Annotated[
        Literal["table", "csv", "json"], option("The layout.", names=["--format"])
    ] = "table",
    token: Token = None,
    data_dir: BooksDir = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Show a day's positions, with their profit, loss and fees."""
    from pearlgate.cli.common.books import open_books
    from pearlgate.cli.remote.books import write_positions

    books = open_books(data_dir, config, ready_file, token)
    write_positions(books.positions(day, mpid, symbol), form, day)


@remote.command(epilog="Example: pearlgate statement --mpid ALFA --day 2026-03-02 --format csv")
def statement(
    mpid: Mpids = None,
    symbol: Symbols = None,
    day: Day = None,
    form: Annotated[
        Literal["table", "csv", "json", "jsonl"] | None,
        option("The layout.", default="by FILE's ending, or table", names=["--format"]),
    ] = None,
    output: Annotated[
        Path | None, option("Write here instead.", "FILE", names=["--output", "-o"])
    ] = None,
    token: Token = None,
    data_dir: BooksDir = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """List a day's fills as they finally stand, with their fees."""
    from pearlgate.cli.common.books import open_books
    from pearlgate.cli.remote.books import check_output, form_for, write_statement

    check_output(output, data_dir)
    books = open_books(data_dir, config, ready_file, token)
    write_statement(books.statement(day, mpid, symbol, form or form_for(output)), output)


@remote.command(epilog="Example: pearlgate fill 17 40")
def fill(
    name: OrderName,
    size: Annotated[
        int | None, argument("Shares; without it, all.", "SIZE", parser=whole(1, _MOST))
    ] = None,
    percent: Annotated[str | None, option("So much of its size, in place of SIZE.", "N")] = None,
    price: Annotated[str | None, option("Refuse the fill at any other price.", "DOLLARS")] = None,
    through: Annotated[
        bool, flag("--through", "First move the house, the simulator and the away quotes aside.")
    ] = False,
    by: By = None,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Fill an open order, or part of it, as the house."""
    from pearlgate.cli.remote.order import fill_order

    terms: dict[str, object] = {"size": size, "price": price, "through": through or None}
    terms["percent"] = percent and percent.removesuffix("%")
    fill_order(name, by, terms, _locate(config, ready_file, token).api())


@remote.command(epilog="Example: pearlgate rules --add fill-me.toml")
def rules(
    add: Annotated[Path | None, option("Add this TOML file's [[rules]].", "FILE")] = None,
    delete: Annotated[
        int | None, option("End the rule with this id.", "ID", parser=whole(1, _MOST))
    ] = None,
    clear: Annotated[bool, flag("--clear", "End all the rules that were added.")] = False,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """List, add or delete the standing rules that answer orders."""
    from pearlgate.cli.remote.rules import change_rules

    change_rules(add, delete, clear, _locate(config, ready_file, token).api())


@remote.command(epilog="Example: pearlgate cancel 17")
def cancel(
    name: OrderName,
    session: Annotated[
        str | None, option("The session to log in as.", "NAME", default="as for order")
    ] = None,
    by: By = None,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Cancel one open order, whoever sent it."""
    from pearlgate.cli.remote.cancel import cancel_order

    accepted = cancel_order(name, by, session, _locate(config, ready_file, token))
    raise typer.Exit(0 if accepted else 1)


@remote.command(epilog="Example: pearlgate purge BRVO --action cancel_and_block")
def purge(
    mpid: Annotated[str, argument("Whose orders.", "MPID")],
    action: Annotated[
        Literal["cancel", "block", "cancel_and_block", "reset"], option("What to do.")
    ] = "cancel",
    group: Annotated[str | None, option("Only this purge group.", "CHAR", default="all")] = None,
    session: Annotated[
        str | None, option("The purge session.", "NAME", default="the MPID's first")
    ] = None,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Cancel or block an MPID's orders through a purge port."""
    from pearlgate.cli.common.target import find_purge_target
    from pearlgate.cli.remote.cancel import send_purge

    target = find_purge_target(_locate(config, ready_file, token), session, mpid.upper())
    accepted = send_purge(action, group, target)
    raise typer.Exit(0 if accepted else 1)


@remote.command(epilog="Example: pearlgate book AAPL --depth 5")
def book(
    symbol: Symbol,
    depth: Depth = 10,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Print a symbol's displayed book."""
    from pearlgate.cli.remote.market import show_book

    show_book(ticker(symbol), depth, _locate(config, ready_file, token).api())


@remote.command(epilog="Example: pearlgate fees")
def fees(token: Token = None, config: Config = None, ready_file: ReadyFile = None) -> None:
    """Print the fee or rebate of each liquidity code."""
    from pearlgate.cli.remote.fees import show_fees

    show_fees(_locate(config, ready_file, token).api())


@remote.command(epilog="Example: pearlgate reconcile fills.csv --mpid ALFA")
def reconcile(
    file: Annotated[
        Path, argument("The firm's CSV file of fills or FIX log, or - to pipe it.", "FILE")
    ],
    mpid: Annotated[str, option("Whose fills they are.", "MPID", names=["--mpid"])],
    day: Day = None,
    session: Annotated[
        list[str] | None, option("Only this session's fills; may be repeated.", "NAME")
    ] = None,
    columns: Annotated[
        list[str] | None, option("The file's own titles, as in size=Done,price=At.", "A=B")
    ] = None,
    form: Annotated[
        Literal["table", "csv", "json"], option("How to list the breaks.", names=["--format"])
    ] = "table",
    token: Token = None,
    data_dir: BooksDir = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Compare a firm's fills with ours, and list the breaks.

    The status is 0 if there is none, 1 if there is any, and 2 if nothing could be compared.
    """
    from pearlgate.cli.common.books import open_books
    from pearlgate.cli.remote.reconcile import reconcile_file

    try:
        books = open_books(data_dir, config, ready_file, token)
        is_clean = reconcile_file(file, mpid, day, session or [], columns or [], form, books)
    except UserError as error:
        fail(error, 2)
    raise typer.Exit(0 if is_clean else 1)


@remote.command(epilog="Example: pearlgate watch AAPL --depth 5")
def watch(
    symbol: Symbol,
    depth: Depth = 10,
    once: Annotated[bool, flag("--once", "Print it as it is now, and stop.")] = False,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Show a symbol's live ladder from the feed, until Ctrl-C."""
    from pearlgate.cli.remote.watch import watch_symbol

    watch_symbol(ticker(symbol), depth, once, _locate(config, ready_file, token))


@remote.command(epilog="Example: pearlgate halt AAPL --kind luld_pause")
def halt(
    context: typer.Context,
    symbol: HaltedSymbol = None,
    market_wide: MarketWide = False,
    kind: Annotated[
        Literal["regulatory", "luld_pause", "sip", "indicative_value", "operational"] | None,
        option(
            "luld_pause, sip, indicative_value or operational.",
            "KIND",
            default="regulatory",
            names=["--kind"],
        ),
    ] = None,
    level: Annotated[
        Literal["1", "2", "3"] | None,
        option(
            "Trip the market-wide circuit breaker of level 1, 2 or 3.", "LEVEL", names=["--level"]
        ),
    ] = None,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Halt a symbol, or the whole market."""
    if level is not None and symbol is not None:
        context.fail("A circuit breaker halts the whole market, so --level takes no SYMBOL.")
    market_wide = market_wide or level is not None
    name = _one_or_all(context, symbol, market_wide)
    if market_wide and kind not in (None, "regulatory"):
        context.fail("A market-wide halt is regulatory, so it takes no other --kind.")
    from pearlgate.cli.remote.market import halt_trading, trip_breaker

    api = _locate(config, ready_file, token).api()
    if level is None:
        halt_trading(name, kind or "regulatory", api)
    else:
        trip_breaker(int(level), api)


@remote.command(epilog="Example: pearlgate resume AAPL")
def resume(
    context: typer.Context,
    symbol: HaltedSymbol = None,
    market_wide: MarketWide = False,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """End a symbol's halts, or a market-wide halt."""
    name = _one_or_all(context, symbol, market_wide)
    from pearlgate.cli.remote.market import resume_trading

    resume_trading(name, _locate(config, ready_file, token).api())


@remote.command(epilog="Example: pearlgate shock MSFT --percent -12 --seconds 30")
def shock(
    context: typer.Context,
    percent: Annotated[str, option("The change; negative for a fall.", "N", parser=percentage)],
    symbol: HaltedSymbol = None,
    market_wide: MarketWide = False,
    length: Annotated[
        float, option("The market time it takes.", "N", names=["--seconds"], parser=duration)
    ] = 0,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Move a simulated symbol's price, or the whole market's."""
    name = _one_or_all(context, symbol, market_wide)
    from pearlgate.cli.remote.market import shock_prices

    shock_prices(name, percent, length, _locate(config, ready_file, token).api())


def _one_or_all(context: typer.Context, symbol: str | None, market_wide: bool) -> str | None:
    if (symbol is not None) == market_wide:
        context.fail("Give either a SYMBOL, or --all for the whole market.")
    return None if symbol is None else ticker(symbol)


@remote.command(epilog="Example: pearlgate fault delay --session alpha-fix --milliseconds 2.5")
def fault(
    context: typer.Context,
    kind: Annotated[
        str | None,
        argument(
            "drop, logout, silence, delay, skip_sequence, resend, reject, fail_engine, "
            "lose_packets, repeat_packets or reorder_packets. Without it, those in force are listed.",
            "KIND",
        ),
    ] = None,
    session: Annotated[str | None, option("The session to affect.", "NAME")] = None,
    feed: Annotated[str | None, option("The channel to affect, such as dom-1.", "NAME")] = None,
    line: Annotated[Literal["a", "b", "both"] | None, option("Of a feed.", default="both")] = None,
    seconds: Annotated[str | None, option("Of a silence.", "N")] = None,
    milliseconds: Annotated[str | None, option("Of a delay.", "N")] = None,
    direction: Annotated[
        Literal["out", "in", "both"] | None, option("Of a delay.", default="out")
    ] = None,
    jitter: Annotated[str | None, option("Up to so many milliseconds more.", "N")] = None,
    seed: Annotated[str | None, option("Of the jitter.", "N", default="0")] = None,
    count: Annotated[str | None, option("How many to affect.", "N", default="1")] = None,
    every: Annotated[str | None, option("One datagram in so many.", "N", default="1")] = None,
    code: Annotated[str | None, option("Of a reject.", "CHAR")] = None,
    response: Annotated[
        Literal["NR", "MR", "CR", "CQ", "XR", "SR"] | None,
        option("MEO's answer to the requests to reject.", default="NR"),
    ] = None,
    engine: Annotated[str | None, option("The engine to fail.", "N")] = None,
    clear: Annotated[bool, flag("--clear", "End its faults, or only that KIND.")] = False,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Make a session, a feed or an engine misbehave, or list or clear the faults."""
    others = ("kind", "clear", "token", "config", "ready_file")
    terms = {key: value for key, value in context.params.items() if key not in others}
    if clear and (session is None) == (feed is None):
        context.fail("--clear needs either --session or --feed.")
    if kind is None and not clear and any(terms.values()):
        context.fail("Missing argument 'KIND'.")
    from pearlgate.cli.remote.faults import run_fault

    run_fault(kind, clear, terms, _locate(config, ready_file, token))


@remote.command(epilog="Example: pearlgate sequence bravo-fix --next-inbound 1 --next-outbound 1")
def sequence(
    context: typer.Context,
    session: Annotated[str, argument("A FIX session that is not connected.", "SESSION")],
    next_inbound: Annotated[str | None, option("The client's next number.", "N")] = None,
    next_outbound: Annotated[str | None, option("The exchange's next number.", "N")] = None,
    discard_unsent: Annotated[
        bool, flag("--discard-unsent", "Lower it even if that loses unsent reports.")
    ] = False,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Set a FIX session's sequence numbers."""
    if next_inbound is None and next_outbound is None:
        context.fail("Give --next-inbound, --next-outbound or both.")
    from pearlgate.cli.remote.sequence import set_sequence

    numbers = {"next_inbound": next_inbound, "next_outbound": next_outbound}
    terms: dict[str, object] = {**numbers, "discard_unsent": discard_unsent}
    set_sequence(session, terms, _locate(config, ready_file, token))


@remote.command(epilog="Example: pearlgate feed ticks.csv --speed 10")
def feed(
    files: Annotated[
        list[Path],
        argument(
            "A LOBSTER message file, Databento's DBN or CSV, a TAQ or Polygon export, or a CSV "
            "with symbol and some of time, venue, bid, bid_size, ask, ask_size, price and size. "
            "It may be compressed. Several are played together, in the order of time.",
            "FILE...",
        ),
    ],
    speed: Annotated[
        float, option("Times as fast as the file; 0 never waits.", "N", parser=factor)
    ] = 1,
    clock: Annotated[
        bool, flag("--clock", "Let the file's times move a manual market clock.")
    ] = False,
    time: Annotated[
        Literal["hhmmss", "seconds", "milliseconds", "microseconds", "nanoseconds"] | None,
        option("What a time that is only a number means."),
    ] = None,
    sizes: Annotated[
        Literal["lots", "shares"] | None, option("What the quotes' sizes count.")
    ] = None,
    symbols: Annotated[
        list[str] | None, option("Only these, with commas between.", "TICKERS")
    ] = None,
    columns: Annotated[
        list[str] | None, option("The file's own titles, as in bid=priceBid,ask=priceAsk.", "A=B")
    ] = None,
    venue: Annotated[
        str | None, option("Where to play quotes that name no away venue.", "LETTER")
    ] = None,
    onto: Annotated[
        str | None, option("The symbol to play a file of orders on.", "SYMBOL", names=["--ticker"])
    ] = None,
    withdraw: Annotated[
        bool, flag("--withdraw", "Cancel the file's orders when it stops.")
    ] = False,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Replay away quotes and last sales from a file, or real orders onto the book."""
    from pearlgate.cli.remote.feed import play_files, read_venue
    from pearlgate.formats.csv_files import read_columns
    from pearlgate.formats.vendors.plain import COLUMNS
    from pearlgate.formats.vendors.ticks import Options

    only = frozenset(" ".join(symbols or []).upper().replace(",", " ").split())
    onto = onto and ticker(onto)
    options = Options(
        time, sizes, read_venue(venue), only, read_columns(columns or [], COLUMNS), onto, withdraw
    )
    play_files(files, options, speed, clock, _locate(config, ready_file, token))


@remote.command(epilog="Example: pearlgate clock --to 16:00 --play")
def clock(
    context: typer.Context,
    to: Annotated[str | None, option("Move it to this Eastern time.", "TIME")] = None,
    by: Annotated[str | None, option("Move it by so many seconds.", "SECONDS")] = None,
    play: Annotated[bool, flag("--play", "Run every step of the simulator on the way.")] = False,
    speed: Annotated[
        float | None,
        option("Run it, or that move, at N times real time; 0 stops it.", "N", parser=factor),
    ] = None,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Show the market clock, or move, run or stop a manual one."""
    if to is not None and by is not None:
        context.fail("Give either --to or --by.")
    if play and to is None and by is None and not speed:
        context.fail("--play needs --to or --by.")
    from pearlgate.cli.remote.clock import set_clock

    terms = {"to": to, "by": by and by.removesuffix("s"), "play": play or None, "speed": speed}
    set_clock(
        {k: v for k, v in terms.items() if v is not None}, _locate(config, ready_file, token).api()
    )


@remote.command(epilog="Example: pearlgate reset --from backups/monday")
def reset(
    backup: Annotated[
        Path | None, option("Go to this backup instead.", "DIR", names=["--from"])
    ] = None,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Put a scratch exchange back as it started, and disconnect its clients."""
    body = None if backup is None else {"from": str(backup.absolute())}
    _locate(config, ready_file, token).api(_RESET_SECONDS).call("POST", "/reset", body)
    typer.echo(f"The exchange is back at {backup or 'its start'}, and ready.")


@remote.command(epilog="Example: pearlgate health --wait 60")
def health(
    ready_file: Annotated[
        Path | None,
        option("The exchange's ready file.", "FILE", "the one here", envvar="PEARLGATE_READY_FILE"),
    ] = None,
    wait: Annotated[
        float | None, option("Keep trying for so long.", "SECONDS", parser=seconds)
    ] = None,
) -> None:
    """Exit with status 0 if the exchange is ready and healthy, and otherwise with 1."""
    from pearlgate.cli.remote.health import check_health

    typer.echo(check_health(ready_file, wait or 0))


@remote.command(epilog="Example: pearlgate reload --dry-run")
def reload(
    dry_run: Annotated[bool, flag("--dry-run", "Say what would change, and no more.")] = False,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Apply the edited configuration while trading, whole or not at all."""
    from pearlgate.cli.remote.reload import reload_files

    reload_files(_locate(config, ready_file, token).api(_RESET_SECONDS), dry_run)


@remote.command(epilog="Example: pearlgate switchover --ready-file primary/ready.json")
def switchover(token: Token = None, config: Config = None, ready_file: ReadyFile = None) -> None:
    """Have the primary stop cleanly and stand by, so that its standby takes over."""
    from pearlgate.cli.remote.switchover import switch_over

    switch_over(_locate(config, ready_file, token).api())


@remote.command(epilog="Example: pearlgate certify bravo-fix --report certify.xml")
def certify(
    context: typer.Context,
    session: Annotated[
        str | None, argument("The session that your client uses.", "SESSION")
    ] = None,
    steps: Annotated[
        list[str] | None, option("Only these.", "A,B", default="all that apply")
    ] = None,
    timeout: Annotated[
        float, option("How long to wait for each thing that is asked.", "SECONDS", parser=seconds)
    ] = 60,
    report: Annotated[
        Path | None, option("Write JUnit (.xml) or one page (.html).", "FILE")
    ] = None,
    books: Annotated[
        bool, flag("--books", "Demand its position and open shares, typed here or by the API.")
    ] = False,
    listing: Annotated[bool, flag("--list", "Print the steps, and stop.")] = False,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Put a client through a bad day, and grade it. This is not Pearl's certification."""
    if session is None and not listing:
        context.fail("Missing argument 'SESSION'.")
    from pearlgate.cli.remote.certify import certify, list_steps, session_named

    if session is None or listing:
        list_steps(session_named(_locate(config, ready_file, token), session) if session else None)
        return
    only = ",".join(steps) if steps else None
    _clear_report(report)
    passed = certify(_locate(config, ready_file, token), session, only, timeout, report, books)
    raise typer.Exit(0 if passed else 1)


@remote.command(epilog="Example: pearlgate play halt.toml --report halt.xml -- ./my-client --fast")
def play(
    context: typer.Context,
    file: Annotated[
        str | None, argument("A scenario in TOML or JSON, or a shipped one's name.", "FILE")
    ] = None,
    command: Annotated[
        list[str] | None,
        argument("After --, your client. It starts once the rules are in force.", "-- COMMAND"),
    ] = None,
    session: Annotated[
        str | None, option("Play it on this session.", "NAME", default="the file's")
    ] = None,
    timeout: Annotated[
        float | None,
        option("The longest that the whole run may take.", "SECONDS", "the file's", parser=seconds),
    ] = None,
    report: Annotated[
        Path | None, option("Write JUnit (.xml) or one page (.html).", "FILE")
    ] = None,
    listing: Annotated[bool, flag("--list", "Print the shipped scenarios, and stop.")] = False,
    from_log: Annotated[
        Path | None,
        option("Play nothing, but write the scenario that repeats this FIX log.", "LOG"),
    ] = None,
    output: Annotated[
        Path | None, option("With --from-log, write it here.", "FILE", names=["--output", "-o"])
    ] = None,
    comp_id: Annotated[
        str | None, option("With --from-log, take the log's session that has this CompID.", "ID")
    ] = None,
    lines: Annotated[
        str | None, option("With --from-log, take only these lines.", "FIRST-LAST")
    ] = None,
    token: Token = None,
    config: Config = None,
    ready_file: ReadyFile = None,
) -> None:
    """Play a scenario of rules, operations and expectations against your client."""
    if from_log is not None:
        from pearlgate.cli.decode.from_log import write_scenario

        if file or timeout or report or listing or ready_file:
            context.fail("--from-log only writes a scenario. Name its file with --output.")
        write_scenario(from_log, output, config, session, comp_id, lines)
        return
    if output or comp_id or lines:
        context.fail("--output, --comp-id and --lines need --from-log.")
    from pearlgate.cli.remote.play import list_shipped, play

    if listing:
        list_shipped()
        return
    if file is None:
        context.fail("Missing argument 'FILE'.")
    if command and "--" not in sys.argv:
        context.fail("It plays one FILE. To run a client beside it, put -- before its command.")
    _clear_report(report)
    passed = play(_locate(config, ready_file, token), file, session, timeout, report, command or [])
    raise typer.Exit(0 if passed else 1)
