"""The commands and their arguments. Each imports its own work, so that none pays for another's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from pearlgate import __version__
from pearlgate.gateway.errors import UserError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # boxes wrap the choices in mid-word at 80 columns
)

Config = Annotated[
    Path | None,
    typer.Option(help="The configuration file.", show_default="the demo", metavar="FILE"),
]


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        for line in str(error).splitlines():
            typer.echo(f"pearlgate: {line}", err=True)
        raise typer.Exit(1) from None


def _print_version(wanted: bool) -> None:
    if wanted:
        from pearlgate.gateway.build import COMPILED

        typer.echo(f"pearlgate {__version__} ({'compiled' if COMPILED else 'interpreted'})")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and build.")
    ] = False,
) -> None:
    """A local exchange that behaves like MIAX Pearl Equities, over FIX 4.2 and MEO."""


@app.command(epilog="Example: pearlgate serve --config exchange.toml --data-dir data")
def serve(
    config: Config = None,
    data_dir: Annotated[
        Path, typer.Option(help="Where the journal is kept.", metavar="DIR")
    ] = Path("pearlgate-data"),
    ready_file: Annotated[
        Path | None,
        typer.Option(
            help="Gets the ports and the operator's token once all ports listen.",
            show_default="DIR/ready.json",
            metavar="FILE",
        ),
    ] = None,
    log_level: Annotated[
        Literal["info", "warning", "error"], typer.Option(help="The least that is logged.")
    ] = "info",
) -> None:
    """Run the exchange until Ctrl-C or SIGTERM."""
    from pearlgate.gateway.cli.serve import run_exchange

    with _plain_errors():
        run_exchange(config, data_dir, ready_file or data_dir / "ready.json", log_level)


@app.command(epilog="Example: pearlgate check --config exchange.toml --data-dir data")
def check(
    config: Config = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Also see that it fits this journal.", metavar="DIR")
    ] = None,
) -> None:
    """Validate a configuration without starting anything."""
    from pearlgate.gateway.cli.check import check_configuration

    with _plain_errors():
        typer.echo("\n".join(check_configuration(config, data_dir)))


journal = typer.Typer(rich_markup_mode=None)
app.add_typer(journal, name="journal")

DataDir = Annotated[
    Path | None,
    typer.Option(help="Where the journal is kept.", show_default="pearlgate-data", metavar="DIR"),
]
Only = Annotated[str | None, typer.Option(help="Only those with this one.", metavar="NAME")]
_DAY = "A date, or a number from `journal days`."


def _data_dir(context: typer.Context, given: Path | None) -> Path:
    """The option may stand before the subcommand or after it."""
    return given or context.obj or Path("pearlgate-data")


@journal.callback(
    invoke_without_command=True,
    subcommand_metavar="[COMMAND]",
    epilog="Example: pearlgate journal --data-dir data --symbol AAPL --output aapl.csv",
)
def journal_list(
    context: typer.Context,
    data_dir: DataDir = None,
    day: Annotated[
        str | None, typer.Option("--day", help=_DAY, show_default="the latest", metavar="DAY")
    ] = None,
    session: Only = None,
    firm: Only = None,
    mpid: Only = None,
    symbol: Only = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--type",
            help="order, reject, alert, session, market or audit; an order's event, such as "
            "executed; or with --messages a message type, such as D or N1.",
            metavar="TYPE",
        ),
    ] = None,
    client_id: Only = None,
    since: Annotated[
        str | None, typer.Option(help="From this Eastern time, such as 09:30.", metavar="TIME")
    ] = None,
    until: Annotated[str | None, typer.Option(help="Before this time.", metavar="TIME")] = None,
    messages: Annotated[
        bool, typer.Option("--messages", help="List the wire messages instead.")
    ] = False,
    form: Annotated[
        Literal["table", "jsonl", "csv"] | None,
        typer.Option("--format", help="The layout.", show_default="by FILE's ending, or table"),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write here instead.", metavar="FILE")
    ] = None,
) -> None:
    """List, filter and export a day's events. The exchange may be running."""
    if command := context.invoked_subcommand:
        if any(value for name, value in context.params.items() if name != "data_dir"):
            context.fail(f"Only --data-dir may come before '{command}'.")
        context.obj = data_dir
        return
    from pearlgate.gateway.cli.journal import list_day
    from pearlgate.gateway.journal.selection import Selection

    with _plain_errors():
        selection = Selection(session, firm, mpid, symbol, kind, client_id, since, until)
        list_day(_data_dir(context, data_dir), day, selection, messages, form, output)


@journal.command("days", epilog="Example: pearlgate journal days --data-dir data")
def journal_days(context: typer.Context, data_dir: DataDir = None) -> None:
    """List the trading days in the journal."""
    from pearlgate.gateway.cli.journal import list_days

    with _plain_errors():
        list_days(_data_dir(context, data_dir))


@journal.command("order", epilog="Example: pearlgate journal order 17 --data-dir data")
def journal_order(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="An order id or a client id.", metavar="ID")],
    data_dir: DataDir = None,
    day: Annotated[
        str | None, typer.Option("--day", help=_DAY, show_default="every day", metavar="DAY")
    ] = None,
    session: Only = None,
) -> None:
    """Show one order's terms and its whole life."""
    from pearlgate.gateway.cli.journal import show_order

    with _plain_errors():
        show_order(_data_dir(context, data_dir), name, day, session)


@journal.command("verify", epilog="Example: pearlgate journal verify --data-dir data")
def journal_verify(context: typer.Context, data_dir: DataDir = None) -> None:
    """Rerun the commands and confirm that they give the same output."""
    from pearlgate.gateway.cli.journal import verify_journal

    with _plain_errors():
        verify_journal(_data_dir(context, data_dir))


@app.command(epilog="Example: pearlgate order buy 100 AAPL 190.00 --via meo")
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
    ready_file: Annotated[
        Path | None, typer.Option(help="Take the ports from this ready file.", metavar="FILE")
    ] = None,
) -> None:
    """Send one order and print its reports."""
    from pearlgate.gateway.cli.order import Ticket, send_order
    from pearlgate.gateway.cli.target import find_target

    with _plain_errors():
        ticket = Ticket(side, size, symbol.upper(), price, tif or ("day" if price else "ioc"))
        accepted = send_order(ticket, find_target(config, ready_file, via, session, mpid))
    raise typer.Exit(0 if accepted else 1)


@app.command(epilog="Example: pearlgate dictionary > PEARL42.xml")
def dictionary(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write here instead.", metavar="FILE")
    ] = None,
) -> None:
    """Print the FIX dialect as a QuickFIX data dictionary."""
    from pearlgate.protocols.fix.dictionary import data_dictionary

    if output is None:
        typer.echo(data_dictionary(), nl=False)
        return
    with _plain_errors():
        try:
            output.write_text(data_dictionary())
        except OSError as error:
            raise UserError(f"{output}: cannot write the file: {error.strerror}") from None
