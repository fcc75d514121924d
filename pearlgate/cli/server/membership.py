"""Keeping a node of a pair from being started alone by mistake."""

from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.journal.upkeep.originals import is_member
from pearlgate.settings.load import Configuration


def check_membership(configuration: Configuration, data_dir: Path) -> None:
    if configuration.settings.replication is None and is_member(data_dir):
        raise UserError(
            f"{data_dir}: this is a node of a pair, but the configuration has no [replication]. "
            "Alone it would be a second primary, and give out the same ids as the first.\n"
            "to stay in the pair, give --config a file with [replication]\n"
            "to run it alone for good, stop the other nodes, take the one that was last the "
            "primary, and add --leave-pair to serve"
        )
