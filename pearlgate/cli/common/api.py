"""Calls to a running exchange's API, with each failure put in the command line's words."""

import ssl
from collections.abc import Mapping
from http.client import HTTPException
from typing import Any

from pearlgate.clients.api import ApiClient, Refused
from pearlgate.errors import UserError, plain

TIMEOUT_SECONDS = 10


class NotFound(UserError):
    """The API answered 404."""


def no_exchange(host: str, port: int) -> UserError:
    return UserError(
        f"no exchange answers at {host}:{port}\n"
        "start one with pearlgate serve, or give a running one's --ready-file"
    )


class Api:
    """This is an `ApiClient` that turns each failure into a `UserError`."""

    def __init__(
        self, host: str, port: int, token: str, tls: ssl.SSLContext | None, timeout: float
    ) -> None:
        self._client = ApiClient(host, port, token, tls, timeout)

    def call(self, method: str, path: str, body: Mapping[str, object] | None = None) -> Any:
        try:
            return self._client(method, path, body)
        except Refused as refusal:
            if refusal.status == 401:
                raise UserError(
                    f"the exchange at {self._client.host}:{self._client.port} refuses the token\n"
                    "run this where it was started, or give its --config or --ready-file"
                ) from None
            if not refusal.by_api:
                raise no_exchange(self._client.host, self._client.port) from None
            raise (NotFound if refusal.status == 404 else UserError)(plain(refusal)) from None
        except ssl.SSLError:
            raise UserError("the API does not speak TLS with listen.tls_certificate") from None
        except (OSError, HTTPException, ValueError, KeyError, TypeError):
            raise no_exchange(self._client.host, self._client.port) from None
