"""Noticing when credentials that anyone can read in the demo are open to other machines."""

from pearlgate.settings.load import demo_path, load_settings
from pearlgate.settings.peers import address_of
from pearlgate.settings.schema import Settings


def exposure_warning(settings: Settings) -> str:
    """Return the warning, or "" if none is due. It names whose credentials, never their values."""
    host = settings.listen.host
    if host.lower() == "localhost" or ((address := address_of(host)) and address.is_loopback):
        return ""
    public = set(_credentials(load_settings(demo_path())).values())
    exposed = [owner for owner, own in _credentials(settings).items() if own in public]
    if not exposed:
        return ""
    return f"listening on {host} with the demo's public credentials for {', '.join(exposed)}"


def _credentials(settings: Settings) -> dict[str, tuple[str | None, ...]]:
    tokens = {"the operator": settings.exchange.token}
    tokens |= {f"firm {firm.name}": firm.token for firm in settings.firms}
    logins = {
        f"session {s.name}": (s.comp_id, s.password, s.username.upper(), s.computer_id.upper())
        for s in settings.sessions
    }
    return {**{owner: (token,) for owner, token in tokens.items() if token}, **logins}
