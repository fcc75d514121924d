"""The commands and their arguments. Each imports its own work, so that none pays for another's."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pearlgate import __version__
from pearlgate.cli.common.arguments import Config, plain_errors
from pearlgate.cli.journal.commands import journal
from pearlgate.cli.remote.commands import remote
from pearlgate.errors import UserError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # boxes wrap the choices in mid-word at 80 columns
)

app.add_typer(remote)
app.add_typer(journal, name="journal")


def _print_version(wanted: bool) -> None:
    if wanted:
        from pearlgate.build import COMPILED

        typer.echo(f"pearlgate {__version__} ({'compiled' if COMPILED else 'interpreted'})")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and build.")
    ] = False,
) -> None:
    """A local exchange that behaves like MIAX Pearl Equities, over FIX 4.2 and MEO."""


@app.command(epilog="Example: pearlgate init my-exchange")
def init(
    directory: Annotated[Path, typer.Argument(help="Where to write.", metavar="DIR")] = Path(),
) -> None:
    """Write a configuration and a symbol list to edit."""
    from pearlgate.cli.server.init import write_starter

    with plain_errors():
        typer.echo("\n".join(write_starter(directory)))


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
    host: Annotated[
        str | None,
        typer.Option(
            help="The address to listen on.", show_default="listen.host", metavar="ADDRESS"
        ),
    ] = None,
) -> None:
    """Run the exchange until Ctrl-C or SIGTERM."""
    from pearlgate.cli.server.serve import run_exchange

    with plain_errors():
        run_exchange(config, data_dir, ready_file or data_dir / "ready.json", log_level, host)


@app.command(epilog="Example: pearlgate check --config exchange.toml --data-dir data")
def check(
    config: Config = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Also see that it fits this journal.", metavar="DIR")
    ] = None,
) -> None:
    """Validate a configuration without starting anything."""
    from pearlgate.cli.server.check import check_configuration

    with plain_errors():
        typer.echo("\n".join(check_configuration(config, data_dir)))


@app.command(epilog="Example: pearlgate decode messages.log")
def decode(
    source: Annotated[
        str | None,
        typer.Argument(help="A file, or the text itself; else standard input.", metavar="SOURCE"),
    ] = None,
) -> None:
    """Explain a FIX log or MEO hex, field by field."""
    from pearlgate.cli.decode.command import explain

    with plain_errors():
        valid = explain(source)
    raise typer.Exit(0 if valid else 1)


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
    with plain_errors():
        try:
            output.write_text(data_dictionary())
        except OSError as error:
            raise UserError(f"{output}: cannot write the file: {error.strerror}") from None
