"""A small MEO client on the construct definitions.

`receive` returns a message with its `sequence` and `engine` (None if unsequenced), or a packet of
the session layer. Either way `type` tells which, and fields are read as attributes.
"""

import asyncio
import itertools
from typing import Any

from pearlgate.clients.base import Client, LoginRefused
from pearlgate.engine.model.values import (
    NO_GROUP,
    SIDES,
    TIFS,
    Capacity,
    Marking,
    OrderType,
    Routing,
)
from pearlgate.formats.spelling import Price, Size, choice, millionths, not_one_of, shares
from pearlgate.protocols.esesm.data import LENGTH_SIZE, packet_end
from pearlgate.protocols.esesm.port import ESESM_VERSION, REFUSALS
from pearlgate.protocols.meo.messages import MESSAGES, PACKETS, build_packet, parse_packet

_MARKINGS = {name: marking for marking, name in SIDES.items()}
_TIFS = {name: tif for tif, name in TIFS.items()}
_HEARTBEAT_SECONDS = 0.5
# An `N1` must have these fields, though a plain order has no use for them.
_PLAIN_ORDER: dict[str, object] = {
    "stp": {},
    "routing": {"instruction": Routing.NEVER},
    "capacity": Capacity.AGENCY,
    **dict.fromkeys(["stp_group", "purge_group"], NO_GROUP),
    **dict.fromkeys(["account", "clearing_account", "locate_account"], ""),
    **dict.fromkeys(["collar", "min_qty", "max_floor", "display_range", "peg_offset", "expiry"], 0),
}


class MeoClient(Client[Any]):
    """This client sends heartbeats and hides the server's, unless `manual` leaves that to you."""

    def __init__(
        self,
        host: str,
        port: int,
        username: str,
        computer_id: str,
        *,
        mpid: str,
        engines: int = 2,
        protocol: str = "MEO2.7",
        manual: bool = False,
    ) -> None:
        super().__init__(host, port)
        self.username = username
        self.computer_id = computer_id
        self.mpid = mpid
        self.protocol = protocol.upper()
        self.manual = manual
        self.next_sequences = [1] * engines
        self.trading_sessions = [0] * engines  # 0 asks for the current one
        self.symbols: dict[str, int] = {}

    async def login(self) -> list[Any]:
        """Log in from where the last connection left off. Returns what was replayed."""
        await self.open()
        self.send_login()
        response = await self.receive()
        if response.type == "r" and any(answer.status == "S" for answer in response.engines):
            response = await self._login_after_failover(response)
        if refusal := _refusal_in(response):
            await self.logout()  # after `S` or `N` the exchange would keep the session taken
            raise LoginRefused(refusal)
        behind = set()
        for index, answer in enumerate(response.engines):
            self.trading_sessions[index] = answer.trading_session
            if self.next_sequences[index] == 0:
                self.next_sequences[index] = answer.highest + 1
            elif self.next_sequences[index] <= answer.highest:
                behind.add(index + 1)
        if not self.manual:
            self._keep_alive(_HEARTBEAT_SECONDS, lambda: self.send_packet("1"))
        replayed = []
        while behind:
            item = await self.receive()
            if item.type == "c":
                behind.discard(item.engine)
            else:
                replayed.append(item)
        return replayed

    async def logout(self) -> list[Any]:
        """Returns all that arrives before the connection closes."""
        self.send_packet("X", reason=" ", text="")
        return await self.until_closed()

    async def receive(self) -> Any:
        item = await super().receive()
        # Counted here, not on arrival, so that the next login replays whatever was left unread.
        if item.get("sequence") is not None:
            self.next_sequences[item.engine - 1] = item.sequence + 1
        elif item.type == "u":
            self.next_sequences[item.engine - 1] = 1
            self.trading_sessions[item.engine - 1] = item.trading_session
        return item

    def send_login(self, **fields: object) -> None:
        login = {
            "version": ESESM_VERSION,
            "username": self.username,
            "computer_id": self.computer_id,
            "protocol": self.protocol,
            "engines": [
                {"trading_session": session, "sequence": number}
                for session, number in zip(self.trading_sessions, self.next_sequences, strict=False)
            ],
        }
        self.send_packet("l", **(login | fields))

    def send_packet(self, kind: str, **fields: object) -> None:
        if kind not in PACKETS:  # their case tells packets apart
            raise not_one_of(kind, PACKETS, "a packet type")
        try:
            packet = build_packet({"type": kind, **fields})
        except KeyError as missing:
            raise ValueError(f"the message needs the field {missing}") from None
        self.send_bytes(packet)

    def send(self, kind: str, **fields: object) -> None:
        """Send any request, by the field names of its definition. `symbol` may be a ticker."""
        kind = choice(kind, MESSAGES, "a message type")
        if isinstance(ticker := fields.get("symbol"), str):
            if not self.symbols:
                raise ValueError(
                    f"{ticker!r} has no id yet: log in from sequence 1, or give the id"
                )
            if ticker not in self.symbols:
                raise not_one_of(ticker, self.symbols, "a symbol")
            fields["symbol"] = self.symbols[ticker]
        self.send_packet("U", message={"type": kind, "mpid": self.mpid, **fields})

    def new_order(
        self,
        client_id: str,
        side: str,
        size: Size,
        symbol: str | int,
        price: Price | None,
        tif: str = "day",
        **fields: Any,
    ) -> None:
        """No price means a market order. `instructions` adds to those of a displayed order."""
        marking = _MARKINGS[choice(side, _MARKINGS, "a side")]
        bits = {"sell": marking != Marking.BUY, "marking": marking, "displayed": True}
        bits |= fields.pop("instructions", {})
        terms = _PLAIN_ORDER | {
            "price": 0 if price is None else millionths(price),
            "instructions": bits,
            "tif": _TIFS[choice(tif, _TIFS, "a time in force")],
            "order_type": OrderType.MARKET if price is None else OrderType.LIMIT,
            "sliding": "D" if bits["displayed"] else "Q",
        }
        self.send("N1", client_id=client_id, symbol=symbol, size=shares(size), **(terms | fields))

    def replace(
        self,
        client_id: str,
        original_id: str,
        side: str,
        size: Size,
        symbol: str | int,
        price: Price,
        tif: str = "day",
        **fields: Any,
    ) -> None:
        terms = {
            "original_id": original_id,
            "price": millionths(price),
            "instructions": {"marking": _MARKINGS[choice(side, _MARKINGS, "a side")]},
            "tif": _TIFS[choice(tif, _TIFS, "a time in force")],
            "locate_account": "",
            **dict.fromkeys(["min_qty", "max_floor", "expiry"], 0),
        }
        self.send("M1", client_id=client_id, symbol=symbol, size=shares(size), **(terms | fields))

    def cancel(self, client_id: str, original_id: str, symbol: str | int, **fields: Any) -> None:
        self.send("CO", client_id=client_id, original_id=original_id, symbol=symbol, **fields)

    def mass_cancel(self, client_id: str, action: str, group: str = " ", **fields: Any) -> None:
        terms = {"scope": "M", "action": action, "purge_group": group}
        self.send("XQ", client_id=client_id, **(terms | fields))

    async def _login_after_failover(self, response: Any) -> Any:
        """After a failover, ask for the engine's new trading session from 1 (ESesM 2.3.5)."""
        wanted = list(self.next_sequences)
        await self.logout()
        self.next_sequences = wanted
        for index, answer in enumerate(response.engines):
            if answer.status == "S":
                self.trading_sessions[index], wanted[index] = answer.trading_session, 1
        await self.open()
        self.send_login()
        return await self.receive()

    async def _read(self, reader: asyncio.StreamReader) -> None:
        for count in itertools.count(1):
            if count % 100 == 0:
                await asyncio.sleep(0)  # a long symbol download must not hold up the heartbeats
            start = await reader.readexactly(LENGTH_SIZE)
            rest = await reader.readexactly(packet_end(start, 0) - LENGTH_SIZE)
            packet = parse_packet(start + rest)
            if packet.type in ("s", "U"):
                self._inbox.put_nowait(self._unwrap(packet))
            elif self.manual or packet.type not in ("0", "T"):
                self._inbox.put_nowait(packet)

    def _unwrap(self, packet: Any) -> Any:
        message = packet.message
        message.sequence, message.engine = packet.get("sequence"), packet.get("engine")
        if message.type == "SU":
            self.symbols[message.ticker] = message.symbol
        return message


def _refusal_in(response: Any) -> str:
    if response.type != "r":
        return str(response.text)
    for answer in response.engines:
        if answer.status == "U":
            return "status U: a matching engine is unavailable"
        if answer.status != " ":
            return f"status {answer.status}: {REFUSALS.get(answer.status, 'cannot replay')}"
    return ""
