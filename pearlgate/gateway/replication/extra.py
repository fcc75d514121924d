"""Replication's libraries are an extra, which an exchange with no standby does without."""

from importlib.util import find_spec

from pearlgate.errors import UserError
from pearlgate.settings.load import Configuration

_CURE = 'it needs nats-py[nkeys] and lz4; in the checkout, run pip install ".[replication]"'


def check_extra(configuration: Configuration) -> None:
    settings = configuration.settings.replication
    if settings is not None:
        modules = ["nats", "lz4", "nkeys"] if settings.credentials else ["nats", "lz4"]
        if not all(map(find_spec, modules)):
            raise UserError(f"{configuration.path}: replication: {_CURE}")
