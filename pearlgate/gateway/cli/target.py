"""Which running exchange a command talks to, and as which session."""

import json
import ssl
from dataclasses import dataclass
from pathlib import Path

from pearlgate.gateway.errors import UserError
from pearlgate.gateway.settings.load import demo_path, load_settings
from pearlgate.gateway.settings.schema import ExchangeSettings, SessionSettings, Settings
from pearlgate.gateway.settings.types import suggestion
from pearlgate.gateway.tls import client_context

_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@dataclass(frozen=True)
class Target:
    host: str
    port: int
    exchange: ExchangeSettings
    session: SessionSettings
    mpid: str
    tls: ssl.SSLContext | None


def find_target(
    config: Path | None,
    ready_file: Path | None,
    via: str | None,
    name: str | None,
    mpid: str | None,
) -> Target:
    path = config or demo_path()
    settings = load_settings(path)
    session = _session(settings, via, name)
    if not {"E1", "XN"} <= set(session.notifications):
        raise UserError(
            f"{session.name} does not get the E1 and XN notifications, so the order's fate "
            "could not be told; choose another --session"
        )
    if ready_file is not None:
        port = _ready_port(ready_file, session.protocol)
    elif not (port := settings.listen.ports()[session.protocol]):
        raise UserError(
            f"{path}: listen.{session.protocol} is 0, so give the server's --ready-file"
        )
    mpids = session.mpids or next(f.mpids for f in settings.firms if f.name == session.firm)
    if mpid is not None and mpid not in mpids:
        raise UserError(f"--mpid: {session.name} may not use {mpid!r}; {suggestion(mpid, mpids)}")
    host = _LOOPBACK_OF.get(settings.listen.host, settings.listen.host)
    tls = client_context(settings.listen, path, session.protocol)
    return Target(host, port, settings.exchange, session, mpid or mpids[0], tls)


def _session(settings: Settings, via: str | None, name: str | None) -> SessionSettings:
    protocols = [via] if via else ["fix", "meo"]
    sessions = {s.name: s for p in protocols for s in settings.sessions if s.protocol == p}
    kind = " or ".join(protocols)
    if name is not None and name not in sessions:
        raise UserError(
            f"--session: {name!r} is not a {kind} session; {suggestion(name, sessions)}"
        )
    if not sessions:
        raise UserError(f"the configuration has no {kind} session")
    # ACOD would cancel a resting order as soon as the command logs out.
    return sessions[name] if name else min(sessions.values(), key=lambda session: session.acod)


def _ready_port(path: Path, protocol: str) -> int:
    try:
        port = json.loads(path.read_text())[protocol]
    except FileNotFoundError:
        raise UserError(f"{path}: there is no ready file; is pearlgate serve running?") from None
    except OSError as error:
        raise UserError(f"{path}: cannot read the ready file: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        port = None
    if not isinstance(port, int) or not 0 < port < 2**16:
        raise UserError(f"{path}: this is not a ready file of pearlgate serve")
    return port
