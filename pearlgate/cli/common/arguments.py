"""What the declarations of the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from pearlgate.errors import UserError

ReadyFile = Annotated[
    Path | None,
    typer.Option(help="The exchange's ready file.", show_default="the one here", metavar="FILE"),
]
Config = Annotated[
    Path | None,
    typer.Option(help="Its configuration.", show_default="the ready file's", metavar="FILE"),
]
LOCAL_CONFIG = Path("exchange.toml")
LOCAL_DATA = Path("pearlgate-data")


class PlainGroup(TyperGroup):
    """Typer checks choices with pydantic, whose preamble is no help to a user."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except typer.BadParameter as error:
            error.message = error.message.removeprefix("Value error, ")
            raise


def ticker(typed: str) -> str:
    symbol = typed.strip().upper()
    if not (symbol and symbol.isascii() and symbol.isprintable()):
        raise UserError(f"SYMBOL: {typed!r} is not a ticker")
    return symbol


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        for line in str(error).splitlines():
            typer.echo(f"pearlgate: {line}", err=True)
        raise typer.Exit(1) from None
