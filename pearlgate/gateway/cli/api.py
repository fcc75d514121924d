"""Calls to a running exchange's API. http.client, unlike urllib, never turns to a proxy."""

import json
import ssl
from contextlib import closing
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any
from urllib.parse import quote

from pearlgate.gateway.errors import UserError
from pearlgate.gateway.journal.happenings import plain

_TIMEOUT = 10


class NotFound(UserError):
    pass


def no_exchange(host: str, port: int) -> UserError:
    return UserError(f"no exchange answers at {host}:{port}; start one with pearlgate serve")


def segment(text: str) -> str:
    return quote(text, safe="", errors="replace")


@dataclass(frozen=True)
class Api:
    host: str
    port: int
    token: str = field(repr=False)
    tls: ssl.SSLContext | None

    def call(self, method: str, path: str, body: object = None) -> Any:
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        data = None if body is None else json.dumps(body).encode()
        try:
            # One connection a call: the server closes an idle one, and a feed may pause for long.
            with closing(self._connection()) as connection:
                connection.request(method, f"/api{path}", data, headers)
                response = connection.getresponse()
                answer = json.loads(response.read())
            if response.status == 200:
                return answer
            detail = plain(answer["detail"])
        except ssl.SSLError:
            raise UserError("the API does not speak TLS with listen.tls_certificate") from None
        except (OSError, HTTPException, ValueError, KeyError, TypeError):
            raise no_exchange(self.host, self.port) from None
        if response.status == 401:
            raise UserError("the exchange refuses the token; give its --config or --ready-file")
        raise (NotFound if response.status == 404 else UserError)(detail)

    def _connection(self) -> HTTPConnection:
        if self.tls is None:
            return HTTPConnection(self.host, self.port, timeout=_TIMEOUT)
        return HTTPSConnection(self.host, self.port, timeout=_TIMEOUT, context=self.tls)
