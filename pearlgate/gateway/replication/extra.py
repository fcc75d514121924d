"""Replication's libraries are an extra, which an exchange with no standby does without."""

from importlib.util import find_spec

from pearlgate.errors import UserError
from pearlgate.gateway.settings.load import Configuration


def check_extra(configuration: Configuration) -> None:
    settings = configuration.settings.replication
    if settings and not (find_spec("nats") and (find_spec("nkeys") or not settings.credentials)):
        cure = 'in the checkout, run pip install ".[replication]"'
        raise UserError(f"{configuration.path}: replication: it needs nats-py[nkeys]; {cure}")
