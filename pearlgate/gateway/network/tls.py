"""TLS for the ports that `[listen]` asks it for."""

import re
import ssl
from pathlib import Path

from pearlgate.errors import UserError
from pearlgate.settings.schema import ListenSettings

_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


def server_context(listen: ListenSettings, config: Path) -> ssl.SSLContext | None:
    if listen.tls_certificate is None:
        return None
    files = {"tls_certificate": listen.tls_certificate, "tls_key": listen.tls_key}
    paths = {key: config.parent / name for key, name in files.items() if name}
    for key, path in paths.items():
        try:
            path.open("rb").close()
        except (OSError, ValueError):
            raise UserError(f"{config}: listen.{key}: cannot read the file {path}") from None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # Without an empty passphrase, OpenSSL would stop to ask for one.
        context.load_cert_chain(paths["tls_certificate"], paths.get("tls_key"), password="")
    except ssl.SSLError:
        raise UserError(
            f"{config}: listen.tls_certificate: must be a PEM certificate, and tls_key its private "
            "key, with no passphrase"
        ) from None
    return context


def client_context(listen: ListenSettings, config: Path, port: str) -> ssl.SSLContext | None:
    """Our own commands trust exactly the exchange's certificate, under any host name."""
    if listen.tls_certificate is None or not listen.has_tls(port):
        return None
    path = config.parent / listen.tls_certificate
    try:
        # We take only the first, as the rest of a chain would vouch for all its issuers sign.
        own = _CERTIFICATE.findall(path.read_text("latin1"))[0]
        context = ssl.create_default_context(cadata=own)
    except (OSError, ValueError, TypeError, IndexError):
        raise UserError(f"{config}: listen.tls_certificate: cannot read {path} as PEM") from None
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
