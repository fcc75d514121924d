"""The address and ports that `serve` listens on, once its options have had their say."""

import errno
from collections.abc import Mapping
from dataclasses import dataclass, replace

from pearlgate.errors import UserError
from pearlgate.gateway.network.listeners import open_listener
from pearlgate.settings.load import Configuration


@dataclass(frozen=True)
class Listening:
    host: str | None
    ports: Mapping[str, int | None]
    free: bool  # any free port for each that is not named


def listening_on(configuration: Configuration, wanted: Listening, demo: bool) -> Configuration:
    settings = configuration.settings
    named = {name: port for name, port in wanted.ports.items() if port is not None}
    ports = (dict.fromkeys(wanted.ports, 0) if wanted.free else settings.listen.ports()) | named
    for name, port in named.items():
        for other in ports:
            if port and other != name and ports[other] == port:
                raise UserError(f"--{name}-port: {port} is the {other} port too")
    if wanted.host is not None and not wanted.host.strip():
        raise UserError("--host: must not be empty")
    host = wanted.host or settings.listen.host
    listen = settings.listen.model_copy(update={"host": host, **ports})
    feeds = settings.feeds
    # A second demo is moved aside by these options, so its other ports must move too.
    if wanted.free or (demo and named):
        free = {"retransmission": 0}
        feeds = [each.model_copy(update=free) if each.retransmission else each for each in feeds]
    moved = settings.model_copy(update={"listen": listen, "feeds": feeds})
    return replace(configuration, settings=moved)


def can_listen(configuration: Configuration, wanted: Listening, demo: bool) -> bool:
    """Raise one error that names every busy port. The server explains any other failure."""
    host, taken = configuration.settings.listen.host, {}
    for name, port in configuration.settings.listen.ports().items():
        error = _listening_error(host, port)
        if error is not None:
            if error != errno.EADDRINUSE:
                return False
            from_file = wanted.ports[name] is None and not demo
            source = f"{configuration.path}: listen.{name}" if from_file else name
            taken[name] = f"{source}: port {port} on {host} is already in use"
    for number, feed in enumerate(configuration.settings.feeds, 1):
        if not taken and _listening_error(host, feed.retransmission or 0) == errno.EADDRINUSE:
            source = (
                feed.name() if demo else f"{configuration.path}: feeds[{number}].retransmission"
            )
            raise UserError(
                f"{source}: port {feed.retransmission} on {host} is already in use; "
                "stop what holds it, or add --free-ports"
            )
    if taken:
        cure = [
            "if an exchange is running already, use it or stop it. Otherwise",
            f"add --free-ports, or choose a port, as with --{next(iter(taken))}-port N",
        ]
        raise UserError("\n".join([*taken.values(), *cure]))
    return True


def _listening_error(host: str, port: int) -> int | None:
    try:
        open_listener(host, port).close()
    except (OSError, ValueError) as error:
        return getattr(error, "errno", None) or errno.EINVAL
    return None
