"""The address and ports that `serve` listens on, once its options have had their say."""

import errno
import socket
from collections.abc import Mapping
from dataclasses import dataclass, replace

from pearlgate.errors import UserError
from pearlgate.gateway.settings.load import Configuration


@dataclass(frozen=True)
class Listening:
    host: str | None
    ports: Mapping[str, int | None]
    free: bool  # any free port for each that is not named


def listening_on(configuration: Configuration, wanted: Listening) -> Configuration:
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
    return replace(configuration, settings=settings.model_copy(update={"listen": listen}))


def can_listen(configuration: Configuration, wanted: Listening, demo: bool) -> bool:
    """Raises for every port that is taken. The server itself explains any other failure."""
    host, taken = configuration.settings.listen.host, {}
    for name, port in configuration.settings.listen.ports().items():
        try:
            family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
            socket.create_server(address[:2], family=family).close()
        except (OSError, ValueError) as error:
            if getattr(error, "errno", None) != errno.EADDRINUSE:
                return False
            from_file = wanted.ports[name] is None and not demo
            source = f"{configuration.path}: listen.{name}" if from_file else name
            taken[name] = f"{source}: port {port} on {host} is already in use"
    if taken:
        cure = [
            "if an exchange is running already, use it or stop it. Otherwise",
            f"add --free-ports, or choose a port, as with --{next(iter(taken))}-port N",
        ]
        raise UserError("\n".join([*taken.values(), *cure]))
    return True
