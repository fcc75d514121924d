"""The two JetStream requests that every burst of trading causes, on nats-py's plain `publish`.

The library's JetStream `publish` takes twice as long, and it cannot get messages in a batch.
"""

import asyncio
from time import monotonic
from typing import NamedTuple

import msgspec
import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js.api import DEFAULT_PREFIX
from nats.js.errors import APIError

_WRONG_LAST_SEQUENCE = (10071, 10164)
_END_OF_BATCH, _NOT_FOUND, _NO_RESPONDERS = "204", "404", "503"
_PENDING = "Nats-Num-Pending"  # only a batch has this header (NATS ADR-31)
_LATE_SECONDS = 0.05
_BATCH = {"batch": 256, "max_bytes": 2 << 20}


class NoStream(Exception):
    """No stream takes the subject, or the stream has no leader."""


class Page(NamedTuple):
    messages: list[tuple[int, bytes]]  # each with the number that it is stored under
    is_last: bool


class _Refusal(msgspec.Struct):
    err_code: int = 0
    description: str = ""


class _Acknowledgement(msgspec.Struct):
    seq: int = 0
    error: _Refusal | None = None


_decode = msgspec.json.Decoder(_Acknowledgement).decode


class _Request:
    timer: asyncio.TimerHandle

    def __init__(self, is_answered: asyncio.Future[bool]) -> None:
        self.is_answered = is_answered  # in full
        self.replies: list[Msg] = []


class Inbox:
    """An inbox sends requests to NATS, and matches each reply to the request that it answers."""

    def __init__(self, client: Client, timeout: float) -> None:
        self._client = client
        self._timeout = timeout
        self._loop = asyncio.get_running_loop()
        self._prefix = client.new_inbox()
        self._requests = self._heard = 0
        self._waiting: dict[str, _Request] = {}  # by the subject to reply on

    async def listen(self) -> None:
        await self._client.subscribe(f"{self._prefix}.*", cb=self._hear)

    async def publish(self, subject: str, payload: bytes, follows: int) -> int | None:
        """Append a message and return its number, or None if the stream's last is not `follows`."""
        headers = {"Nats-Expected-Last-Sequence": str(follows)}
        reply = (await self._request(subject, payload, headers))[0]
        if _header(reply, "Status") == _NO_RESPONDERS:
            raise NoStream
        try:
            answer = _decode(reply.data)
        except msgspec.DecodeError:
            answer = _Acknowledgement()
        if answer.error is not None:
            if answer.error.err_code in _WRONG_LAST_SEQUENCE:
                return None
            raise APIError(description=answer.error.description, err_code=answer.error.err_code)
        if not answer.seq:
            raise nats.errors.Error(f"something other than JetStream answers on {subject}")
        return answer.seq

    async def get_page(self, stream: str, subject: str, first: int) -> Page:
        """Return the messages from that number on. A server before 2.11 gives only one."""
        request = msgspec.json.encode({"seq": first, "next_by_subj": subject} | _BATCH)
        replies = await self._request(f"{DEFAULT_PREFIX}.DIRECT.GET.{stream}", request, None)
        last = replies[-1]
        status = _header(last, "Status")
        if status == _NO_RESPONDERS:
            raise nats.errors.NoRespondersError
        if status not in ("", _END_OF_BATCH, _NOT_FOUND):
            raise APIError(description=_header(last, "Description"))
        found = replies[:-1] if status else replies
        messages = [(int(_header(each, "Nats-Sequence") or 0), each.data) for each in found]
        return Page(messages, status == _NOT_FOUND or _header(last, _PENDING) == "0")

    async def _request(
        self, subject: str, payload: bytes, headers: dict[str, str] | None
    ) -> list[Msg]:
        self._requests += 1
        reply_to = f"{self._prefix}.{self._requests}"
        request = self._waiting[reply_to] = _Request(self._loop.create_future())
        self._set_timer(request)
        try:
            await self._client.publish(subject, payload, reply_to, headers)
            if not await request.is_answered:
                raise nats.errors.TimeoutError
        finally:
            request.timer.cancel()
            del self._waiting[reply_to]
        return request.replies

    def _set_timer(self, request: _Request) -> None:
        due = monotonic() + self._timeout
        request.timer = self._loop.call_later(
            self._timeout, self._time_out, request, self._heard, due
        )

    def _time_out(self, request: _Request, heard: int, due: float) -> None:
        """Only silence counts, since on a slow link a page may take longer than the timeout.

        If a long turn has kept this thread waiting, the reply may be in the socket.
        """
        if self._heard > heard or monotonic() > due + _LATE_SECONDS:
            self._set_timer(request)
        elif not request.is_answered.done():
            request.is_answered.set_result(False)

    async def _hear(self, reply: Msg) -> None:
        request = self._waiting.get(reply.subject)
        if request is not None and not request.is_answered.done():
            self._heard += 1
            request.replies.append(reply)
            if not _header(reply, _PENDING) or _header(reply, "Status"):
                request.is_answered.set_result(True)


def _header(message: Msg, name: str) -> str:
    return message.headers.get(name, "") if message.headers else ""
