"""Calls to a running exchange's API, with each failure put in the command line's words."""

import ssl
from collections.abc import Mapping
from http.client import HTTPException
from typing import Any

from pearlgate.clients.api import ApiClient, Refused
from pearlgate.errors import UserError, plain

_TIMEOUT_SECONDS = 10


class NotFound(UserError):
    pass


def no_exchange(host: str, port: int) -> UserError:
    return UserError(f"no exchange answers at {host}:{port}; start one with pearlgate serve")


class Api:
    def __init__(self, host: str, port: int, token: str, tls: ssl.SSLContext | None) -> None:
        self._client = ApiClient(host, port, token, tls, _TIMEOUT_SECONDS)

    def call(self, method: str, path: str, body: Mapping[str, object] | None = None) -> Any:
        try:
            return self._client(method, path, body)
        except Refused as refusal:
            if refusal.status == 401:
                text = "the exchange refuses the token; give its --config or --ready-file"
                raise UserError(text) from None
            if not refusal.by_api:
                raise no_exchange(self._client.host, self._client.port) from None
            raise (NotFound if refusal.status == 404 else UserError)(plain(refusal)) from None
        except ssl.SSLError:
            raise UserError("the API does not speak TLS with listen.tls_certificate") from None
        except (OSError, HTTPException, ValueError, KeyError, TypeError):
            raise no_exchange(self._client.host, self._client.port) from None
