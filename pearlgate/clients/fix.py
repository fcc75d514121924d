"""A small FIX 4.2 client on simplefix. A message is a dict of tag to text."""

import asyncio
import time
from collections.abc import Mapping

import simplefix

from pearlgate.clients.base import Client, Disconnected, LoginRefused
from pearlgate.formats.numbers import plain_price
from pearlgate.formats.spelling import Price, Size, choice, whole
from pearlgate.protocols.fix.times import format_time

Fields = Mapping[int, object]
FixMessage = dict[int, str]

SIDES = {"buy": "1", "sell": "2", "short": "5", "short_exempt": "6"}
TIFS = {"day": "0", "ioc": "3", "fok": "4", "gtx": "5", "gtt": "6", "rho": "R"}
_HEADER = (34, 49, 52, 56, 43, 50, 57, 97, 115, 116, 122)


class OutOfStep(Exception):
    """The exchange has begun its sequence numbers again, so the client must reset its own."""


def timestamp(milliseconds: int | None = None) -> str:
    """Write a FIX timestamp for now, or for a time in milliseconds since the epoch."""
    return format_time(time.time_ns() // 1_000_000 if milliseconds is None else milliseconds)


def _side(side: str) -> str:
    return SIDES[choice(side, SIDES, "a side")]


def _price(price: Price | None) -> str | None:
    return None if price is None else plain_price(price)


class FixClient(Client[FixMessage]):
    """This client answers test requests and recovers gaps, unless `manual` leaves that to you."""

    def __init__(
        self,
        host: str,
        port: int,
        comp_id: str,
        *,
        target: str = "EPRL",
        mpid: str | None = None,
        manual: bool = False,
        password: str | None = None,
    ) -> None:
        super().__init__(host, port)
        self.comp_id = comp_id
        self.target = target
        self.mpid = mpid
        self.manual = manual
        self.password = password
        self.next_out = 1
        self.next_in = 1
        self._logon_number = 0
        self._gap_end = 0  # the number that showed a gap
        self._in_step = asyncio.Event()

    async def logon(self, *, reset: bool = False, heartbeat: int = 30) -> FixMessage:
        await self.open()
        self._gap_end = 0
        self._in_step.set()
        if reset:
            self.next_out = self.next_in = 1
        self._logon_number = self.next_out
        self.send("A", {98: 0, 108: heartbeat, 141: "Y" if reset else None, 554: self.password})
        try:
            reply = await self.receive()
        except Disconnected:
            raise LoginRefused("the logon was dropped: wrong CompID, password or address") from None
        if reply[35] != "A":
            raise LoginRefused(reply.get(58, f"the logon was answered with MsgType {reply[35]}"))
        if heartbeat and not self.manual:
            self._keep_alive(heartbeat, lambda: self.send("0"))
        return reply

    async def until_recovered(self) -> None:
        """Wait until all that was missed has been resent."""
        async with asyncio.timeout(self.timeout):
            await self._in_step.wait()

    async def logout(self) -> list[FixMessage]:
        """Returns all that arrives before the connection closes."""
        self.send("5")
        return await self.until_closed()

    def encode(self, msg_type: str, fields: Fields | None = None) -> bytes:
        """Takes the next number, unless `fields` has tag 34. A value of None leaves its tag out."""
        given = fields or {}
        fields = {34: self.next_out, 49: self.comp_id, 52: timestamp(), 56: self.target, **given}
        if 34 not in given:
            self.next_out += 1
        message = simplefix.FixMessage()
        message.append_pair(8, "FIX.4.2")
        message.append_pair(35, msg_type)
        for tag in sorted(fields, key=lambda tag: tag not in _HEADER):
            if fields[tag] is not None:
                message.append_pair(tag, str(fields[tag]).encode("latin1"))
        return bytes(message.encode())

    def send(self, msg_type: str, fields: Fields | None = None) -> None:
        self.send_bytes(self.encode(msg_type, fields))

    def new_order(
        self,
        client_id: str,
        side: str,
        size: Size,
        symbol: str,
        price: Price | None,
        tif: str = "day",
        fields: Fields | None = None,
    ) -> None:
        """No price means a market order."""
        terms = {54: _side(side), 38: whole(size), 40: 1 if price is None else 2, 44: _price(price)}
        terms[59] = TIFS[choice(tif, TIFS, "a time in force")]
        self._request("D", client_id, symbol, {**terms, 528: "A", **(fields or {})})

    def replace(
        self,
        client_id: str,
        original_id: str,
        side: str,
        size: Size,
        symbol: str,
        price: Price,
        fields: Fields | None = None,
    ) -> None:
        terms = {41: original_id, 54: _side(side), 38: whole(size), 44: _price(price)}
        self._request("G", client_id, symbol, {**terms, **(fields or {})})

    def cancel(
        self, client_id: str, original_id: str | None, symbol: str, fields: Fields | None = None
    ) -> None:
        self._request("F", client_id, symbol, {41: original_id, **(fields or {})})

    def _request(self, msg_type: str, client_id: str, symbol: str, fields: Fields) -> None:
        self.send(msg_type, {115: self.mpid, 11: client_id, 55: symbol, 60: timestamp(), **fields})

    async def _read(self, reader: asyncio.StreamReader) -> None:
        parser = simplefix.FixParser()
        held: list[FixMessage] = []
        while data := await reader.read(65536):
            parser.append_buffer(data)
            while (parsed := parser.get_message()) is not None:
                message = {int(tag): value.decode("latin1") for tag, value in parsed.pairs}
                if self.manual or self._is_for_caller(message):
                    self._inbox.put_nowait(message)
                elif message[35] == "0" and 112 in message and not self._in_step.is_set():
                    held.append(message)  # the answer to a test request is never resent
                while held and self._in_step.is_set():
                    self._inbox.put_nowait(held.pop(0))

    def _is_for_caller(self, message: FixMessage) -> bool:
        kind, number = message[35], int(message[34])
        if number < self.next_in and message.get(43) != "Y" and kind != "5":
            # The exchange has begun its numbers again, so all it sends would look old.
            raise OutOfStep(f"expected MsgSeqNum {self.next_in}, got {number}; log on with reset")
        if kind == "2":  # orders are never sent again: they may be stale
            # What has followed the logon waits at the exchange, and must not be skipped too.
            end = self._logon_number + 1 if int(message[7]) < self._logon_number else self.next_out
            gap_fill = {43: "Y", 122: timestamp(), 123: "Y", 36: end}
            self.send("4", {34: message[7], **gap_fill})
        if number > self.next_in and self._in_step.is_set() and kind != "5":
            self._gap_end = number
            self._in_step.clear()
            self.send("2", {7: self.next_in, 16: 0})
        if number != self.next_in:
            return kind in ("A", "5")  # the rest comes again in the resend
        self.next_in = int(message[36]) if kind == "4" else number + 1
        if self.next_in > self._gap_end:
            self._in_step.set()
        if kind == "1":
            self.send("0", {112: message[112]})
        return kind not in ("1", "2", "4") and (kind != "0" or 112 in message)
