"""What the declarations of the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from pearlgate.errors import UserError

ReadyFile = Annotated[
    Path | None, typer.Option(help="Take the ports from this ready file.", metavar="FILE")
]
Config = Annotated[
    Path | None,
    typer.Option(help="The configuration file.", show_default="the demo", metavar="FILE"),
]


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        for line in str(error).splitlines():
            typer.echo(f"pearlgate: {line}", err=True)
        raise typer.Exit(1) from None
