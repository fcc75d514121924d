"""Each server's side of the flow: the bytes to send, how to count replies, and which are right."""

import re
import socket
import struct
from collections.abc import Iterator
from zlib import adler32

from pearlgate.clients.fix import timestamp
from pearlgate.protocols.esesm.fields import Definition, layout
from pearlgate.protocols.esesm.packets import SEQUENCED_HEADER
from pearlgate.protocols.meo import messages
from race.flow import SIZE, Step

# What it is, the client id that it is about, then those of its price, size and leaves that it has.
Reply = tuple[bytes | int, ...]


def ticker(symbol: int) -> str:
    return f"S{symbol}"


def mpid(session: int) -> str:
    return f"M{session:03}"


class Wire:
    """Progress is counted in units that need no parsing: messages for FIX, otherwise bytes."""

    port = "fix"

    def __init__(self, session: int, username: str = "") -> None:
        self.session = session
        self.username = username or mpid(session)

    def log_in(self, connection: socket.socket) -> None:
        raise NotImplementedError

    def encode(self, steps: list[Step]) -> list[bytes]:
        raise NotImplementedError

    def units_due(self, step: Step, request: bytes) -> int:
        raise NotImplementedError

    def units_in(self, data: bytearray, start: int, end: int) -> int:
        return end - start

    def check(self, steps: list[Step], requests: list[bytes], data: bytes) -> None:
        due = [reply for step in steps for reply in self.replies_due(step)]
        for number, (got, wanted) in enumerate(zip(self.replies_in(data), due, strict=True)):
            if got != wanted:
                raise AssertionError(f"reply {number} is {got}, not {wanted}")

    def replies_due(self, step: Step) -> list[Reply]:
        raise NotImplementedError

    def replies_in(self, data: bytes) -> Iterator[Reply]:
        raise NotImplementedError


class Fix(Wire):
    _FIELD = re.compile(rb"\x01(10|11|31|32|38|44|150|151)=([^\x01]*)")
    _number = 0

    def log_in(self, connection: socket.socket) -> None:
        connection.sendall(self._frame(b"A", timestamp().encode(), b"98=0\x01108=300\x01"))
        assert b"\x0135=A\x01" in connection.recv(4096)

    def encode(self, steps: list[Step]) -> list[bytes]:
        now, requests = timestamp().encode(), []
        for step in steps:
            body = b"11=%b\x0155=S%d\x0154=%d\x0160=%b\x01" % (
                *(step.client_id, step.symbol, 1 + step.sell, now),
            )
            if step.kind == "cancel" and step.other:
                requests.append(self._frame(b"F", now, body + b"41=%b\x01" % step.other.client_id))
            else:
                terms = (SIZE, *divmod(step.cents, 100), 3 if step.kind == "trade" else 0)
                body += b"21=1\x0138=%d\x0140=2\x0144=%d.%02d\x0159=%d\x01528=A\x01" % terms
                requests.append(self._frame(b"D", now, body))
        return requests

    def units_due(self, step: Step, request: bytes) -> int:
        return 3 if step.kind == "trade" else 1

    def units_in(self, data: bytearray, start: int, end: int) -> int:
        # A message counts once its last byte is in.
        return data.count(b"\x0110=", max(start - 7, 0), max(end - 4, 0))

    def replies_due(self, step: Step) -> list[Reply]:
        terms = (b"%d.%02d" % divmod(step.cents, 100), SIZE)
        if step.kind == "trade" and step.other:
            fills = [(b"2", each.client_id, *terms, 0) for each in (step.other, step)]
            return [(b"0", step.client_id, *terms, SIZE), *fills]
        kind, leaves = (b"0", SIZE) if step.kind == "rest" else (b"4", 0)
        return [(kind, step.client_id, *terms, leaves)]

    def replies_in(self, data: bytes) -> Iterator[Reply]:
        fields: dict[bytes, bytes] = {}
        for tag, value in self._FIELD.findall(data):
            fields[tag] = value
            if tag == b"10":
                yield self._reply(fields)
                fields = {}

    def _reply(self, fields: dict[bytes, bytes]) -> Reply:
        price, size = (b"31", b"32") if fields[b"150"] == b"2" else (b"44", b"38")
        return fields[b"150"], fields[b"11"], fields[price], int(fields[size]), int(fields[b"151"])

    def _frame(self, kind: bytes, now: bytes, body: bytes) -> bytes:
        self._number += 1
        head = (kind, self._number, self.session, now, body)
        body = b"35=%b\x0134=%d\x0149=FIX%d\x0152=%b\x0156=EPRL\x01%b" % head
        message = b"8=FIX.4.2\x019=%d\x01%b" % (len(body), body)
        # Adler-32's low half is the sum of the bytes, for a message as short as these.
        return b"%b10=%03d\x01" % (message, adler32(message, 0) & 255)


class Acknowledged(Fix):
    """The baseline's one reply to each request."""

    def units_due(self, step: Step, request: bytes) -> int:
        return 1

    def replies_due(self, step: Step) -> list[Reply]:
        return [
            (b"4", step.client_id, 0) if step.kind == "cancel" else (b"0", step.client_id, SIZE)
        ]

    def _reply(self, fields: dict[bytes, bytes]) -> Reply:
        return fields[b"150"], fields[b"11"], int(fields[b"151"])


class Echoed(Fix):
    def log_in(self, connection: socket.socket) -> None:
        pass

    def units_due(self, step: Step, request: bytes) -> int:
        return 1

    def check(self, steps: list[Step], requests: list[bytes], data: bytes) -> None:
        assert data == b"".join(requests)


def _checked_fields(message: Definition) -> struct.Struct:
    """It unpacks the client id, and whichever of a price, a size and the leaves there are."""
    codes = {"client_id": "20s", "price": "Q", "working_price": "Q", "size": "I", "leaves": "I"}
    parts = [codes.get(each.name, f"{each.sizeof()}x") for each in message.subcons]
    return struct.Struct("<" + "".join(parts))


class Meo(Wire):
    port = "meo"
    _NEW, _CANCEL = layout(messages.NEW_ORDER), layout(messages.CANCEL)
    _REPLIES = {
        b"NR": messages.NEW_ORDER_RESPONSE,
        b"O1": messages.ACCEPTED,
        b"P1": messages.PRICED,
        b"CR": messages.CANCEL_RESPONSE,
        b"XN": messages.CANCELLED,
        b"E1": messages.EXECUTED,
    }
    _HEADER = SEQUENCED_HEADER.sizeof()
    _CHECKED = {kind: _checked_fields(each) for kind, each in _REPLIES.items()}
    SIZES = {kind: each.sizeof() + SEQUENCED_HEADER.sizeof() for kind, each in _REPLIES.items()}
    _DUE = {
        "rest": SIZES[b"NR"] + SIZES[b"O1"] + SIZES[b"P1"],
        "cancel": SIZES[b"CR"] + SIZES[b"XN"],
        "trade": SIZES[b"NR"] + SIZES[b"O1"] + 2 * SIZES[b"E1"],
    }
    HEARTBEAT = messages.build_packet({"type": "0"})

    def log_in(self, connection: socket.socket) -> None:
        login = {"type": "l", "version": "1.0", "protocol": "MEO2.7", "computer_id": "BENCH"}
        engines = [{"trading_session": 0, "sequence": 0}] * 2
        login |= {"username": self.username, "engines": engines}
        connection.sendall(messages.build_packet(login))
        assert messages.parse_packet(connection.recv(4096)).engines[0].status == " "

    def encode(self, steps: list[Step]) -> list[bytes]:
        own, requests = mpid(self.session).encode(), []
        for step in steps:
            if step.kind == "cancel" and step.other:
                body = self._CANCEL.pack(
                    b"CO", own, step.client_id, step.other.client_id, step.symbol
                )
            else:
                instructions = 0b1000 | (0b011 if step.sell else 0)  # displayed; a long sale
                tif = b"I" if step.kind == "trade" else b"D"
                body = self._NEW.pack(
                    *(b"N1", own, step.client_id, step.symbol, step.cents * 10_000, SIZE),
                    *(instructions, *tif, *b"1D", 0, *b" ", 2, 0, *b"A", b"", b"", 0, 0, 0, 0),
                    *(b"", *b" ", 0),
                )
            requests.append(struct.pack("<Hc", len(body) + 1, b"U") + body)
        return requests

    def units_due(self, step: Step, request: bytes) -> int:
        return self._DUE[step.kind]

    def replies_due(self, step: Step) -> list[Reply]:
        own, other = step.client_id, step.other.client_id if step.other else b""
        if step.kind == "cancel":
            return [(b"CR", own, 0), (b"XN", other, 0)]
        price = step.cents * 10_000
        accepted: list[Reply] = [(b"NR", own, price, SIZE), (b"O1", own, price, SIZE)]
        if step.kind == "rest":
            return [*accepted, (b"P1", own, price)]
        return [*accepted, (b"E1", other, price, SIZE), (b"E1", own, price, SIZE)]

    def replies_in(self, data: bytes) -> Iterator[Reply]:
        at = 0
        while at < len(data):
            if data[at + 2] == ord("s"):  # a reject is unsequenced, so it shows as a missing reply
                body = at + self._HEADER
                kind = data[body : body + 2]
                client_id, *numbers = self._CHECKED[kind].unpack_from(data, body)
                yield kind, client_id.rstrip(b"\0"), *numbers
            at += 2 + (data[at] | data[at + 1] << 8)
