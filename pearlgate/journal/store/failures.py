"""What the user is told when the journal's files fail."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pearlgate.errors import UserError


def failure(path: Path, verb: str, error: OSError) -> UserError:
    return UserError(f"{path}: cannot {verb} the journal: {error.strerror}")


@contextmanager
def trying_to(verb: str, path: Path) -> Iterator[None]:
    """What each turn calls raises `failure` by itself, since this would cost it time."""
    try:
        yield
    except OSError as error:
        raise failure(path, verb, error) from None


class Unavailable(Exception):
    """A query cannot be answered now, though trading goes on."""

    def __init__(self, reason: object, directory: Path) -> None:
        """Any caller may read the reason, so it names files without their directory."""
        super().__init__(str(reason).replace(f"{directory}/", "").removeprefix(f"{directory}: "))
