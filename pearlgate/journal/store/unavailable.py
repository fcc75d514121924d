"""A query that cannot be answered now, though trading goes on."""

from pathlib import Path


class Unavailable(Exception):
    def __init__(self, reason: object, directory: Path) -> None:
        """Any caller may read the reason, so it names files without their directory."""
        super().__init__(str(reason).replace(f"{directory}/", "").removeprefix(f"{directory}: "))
