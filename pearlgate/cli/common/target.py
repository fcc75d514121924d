"""Which running exchange a command talks to, and as which session."""

import json
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pearlgate.cli.common.api import Api
from pearlgate.errors import UserError
from pearlgate.gateway.network.tls import client_context
from pearlgate.gateway.settings.load import demo_path, load_settings
from pearlgate.gateway.settings.schema import ExchangeSettings, SessionSettings, Settings
from pearlgate.gateway.settings.types import suggestion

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
    return _target(path, settings, ready_file, session, mpid)


def find_purge_target(
    config: Path | None, ready_file: Path | None, name: str | None, mpid: str
) -> Target:
    path = config or demo_path()
    settings = load_settings(path)
    if name is not None:
        return _target(path, settings, ready_file, _session(settings, "purge", name), mpid)
    purges = [each for each in settings.sessions if each.protocol == "purge"]
    by_mpid = {own: each for each in reversed(purges) for own in _mpids(settings, each)}
    if mpid not in by_mpid:
        raise UserError(f"MPID: no purge session has {mpid!r}; {suggestion(mpid, sorted(by_mpid))}")
    return _target(path, settings, ready_file, by_mpid[mpid], mpid)


def find_api(config: Path | None, ready_file: Path | None) -> Api:
    path = config or demo_path()
    settings = load_settings(path)
    host, port = _address(path, settings, ready_file, "http")
    token = settings.exchange.token
    if ready_file is not None:
        token = _read_ready(ready_file).get("token", token)
    if not (isinstance(token, str) and token.isascii() and token.isprintable()):
        raise UserError(f"{path}: exchange.token is not set, so give the server's --ready-file")
    return Api(host, port, token, client_context(settings.listen, path, "http"))


def reachable(host: str) -> str:
    """A server can listen on every address, but a client has to pick one."""
    return _LOOPBACK_OF.get(host, host)


def _target(
    path: Path,
    settings: Settings,
    ready_file: Path | None,
    session: SessionSettings,
    mpid: str | None,
) -> Target:
    host, port = _address(path, settings, ready_file, session.protocol)
    mpids = _mpids(settings, session)
    if session.protocol == "purge":
        mpids = [*mpids, *settings.sponsored_by(session.firm)]
    if mpid is not None and mpid not in mpids:
        label = "MPID" if session.protocol == "purge" else "--mpid"
        raise UserError(f"{label}: {session.name} may not use {mpid!r}; {suggestion(mpid, mpids)}")
    tls = client_context(settings.listen, path, session.protocol)
    return Target(host, port, settings.exchange, session, mpid or mpids[0], tls)


def _mpids(settings: Settings, session: SessionSettings) -> list[str]:
    return session.mpids or next(f.mpids for f in settings.firms if f.name == session.firm)


def _address(path: Path, settings: Settings, ready_file: Path | None, name: str) -> tuple[str, int]:
    if ready_file is not None:
        port = _read_ready(ready_file).get(name)
        if not isinstance(port, int) or not 0 < port < 2**16:
            raise UserError(f"{ready_file}: this is not a ready file of pearlgate serve")
    elif not (port := settings.listen.ports()[name]):
        raise UserError(f"{path}: listen.{name} is 0, so give the server's --ready-file")
    return reachable(settings.listen.host), port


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


def _read_ready(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text())
    except FileNotFoundError:
        raise UserError(f"{path}: there is no ready file; is pearlgate serve running?") from None
    except OSError as error:
        raise UserError(f"{path}: cannot read the ready file: {error.strerror}") from None
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}
