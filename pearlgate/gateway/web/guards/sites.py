"""Refusing requests that a web page of another site makes through its visitor's browser.

Such a page can point its own name at this machine (DNS rebinding), and the browser then lets it call
the API. Its requests still carry that name in `Host`. So the only names that are served are those
that no stranger can have. Starlette's `TrustedHostMiddleware` takes only a fixed list, which cannot
say "any address" or "any name without a dot", and it does not look at `Origin`.
"""

import socket
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from pearlgate.gateway.web.guards.gate import error_response
from pearlgate.settings.peers import address_of
from pearlgate.settings.schema import ListenSettings
from pearlgate.settings.types import shortened

# The public DNS has none of these: RFC 6761, RFC 6762, and ICANN's name for private use.
_PRIVATE_ENDINGS = (".localhost", ".local", ".internal")
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_CURE = "if it is yours, add it to http_names under [listen]"


class OwnSiteOnly:
    """It checks `Host` and `Origin` before all else, on a primary and on a standby."""

    def __init__(self, app: ASGIApp, listen: ListenSettings) -> None:
        self._app = app
        self._listed = {_normal(name) for name in listen.http_names}
        self._own = {_normal(listen.host), _normal(socket.gethostname())}
        # A browser has checked the certificate for the name, which another site's cannot pass.
        self._is_certified = listen.has_tls("http")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Headers(scope=scope))
        await (error_response(403, refusal) if refusal else self._app)(scope, receive, send)

    def _refusal(self, headers: Headers) -> str | None:
        # Every browser sends Host, so a request without it is a program's.
        host = headers.get("host") or "localhost"
        name = _name_in(f"//{host}")
        if not self._is_served(name):
            return f"Host: {shortened(name or host)!r} is not a name of this exchange; {_CURE}"
        for origin in headers.getlist("origin"):
            if origin == "null" and headers.get("sec-fetch-site") == "same-origin":
                continue  # a browser may hide our own origin, as the portal sends no referrer
            # A proxy may have replaced Host, and then the page's name is a listed one.
            site = _name_in(origin)
            if not (site == name or site in _LOOPBACK or self._is_listed(site)):
                return f"Origin: {shortened(site or origin)!r} is another site; {_CURE}"
        return None

    def _is_served(self, name: str) -> bool:
        return bool(name) and (
            self._is_certified
            or "." not in name  # localhost, a compose service, or an IPv6 address
            or name.endswith(_PRIVATE_ENDINGS)
            or name in self._own
            or self._is_listed(name)
            or address_of(name) is not None
        )

    def _is_listed(self, name: str) -> bool:
        return name in self._listed or any(
            each.startswith("*.") and name.endswith(each[1:]) for each in self._listed
        )


def _name_in(url: str) -> str:
    """Return the URL's host name, or an empty string if it has none."""
    try:
        return _normal(urlsplit(url).hostname or "")
    except ValueError:
        return ""


def _normal(name: str) -> str:
    return name.lower().removesuffix(".")
