"""A subscriber written from the DoM, ToM, MACH and ESesM specifications. It shares no code."""

import asyncio
import socket
import struct
from collections import namedtuple

from support.running import HOST

LAYOUTS = {
    49: ("Time", "I", "seconds"),
    1: ("Symbol", "II11sxcxH8s8sc", "nanos symbol ticker test lot opens closes primary"),
    83: ("State", "I8sBc", "nanos version session state"),
    4: ("Status", "IIBBc", "nanos symbol status state short"),
    5: ("Clear", "II", "nanos symbol"),
    20: ("Add", "IIQcQI4s", "nanos symbol id side price size mpid"),
    21: ("Modify", "IIQQIB", "nanos symbol id price size flags"),
    23: ("Delete", "IIQ", "nanos symbol id"),
    24: ("Execution", "IIQQQIB", "nanos symbol id trade price size flags"),
    10: ("Trade", "IIQBQIB", "nanos symbol trade correction price size flags"),
    11: ("Bust", "IIQBQI", "nanos symbol trade correction price size"),
    2: ("Compact", "IIHHHH", "nanos symbol bid bid_size ask ask_size"),
    3: ("Wide", "IIQIQI", "nanos symbol bid bid_size ask ask_size"),
}
_TYPES = {code: namedtuple(name, fields) for code, (name, _, fields) in LAYOUTS.items()}
Packet = namedtuple("Packet", "sequence type session data")
HEARTBEAT, START, END, DATA = range(4)


def decode(data):
    values = struct.unpack("<" + LAYOUTS[data[0]][1], data[1:])
    return _TYPES[data[0]](*(v.decode() if isinstance(v, bytes) else v for v in values))


def kind(message):
    return type(message).__name__


def text(message):
    """The fields after the time and the symbol, with prices in dollars."""
    fields = {k: v for k, v in message._asdict().items() if k not in ("nanos", "symbol")}
    scale = 100 if kind(message) == "Compact" else 10**6
    shown = [f"{v / scale:g}" if k in ("price", "bid", "ask") else v for k, v in fields.items()]
    return " ".join(str(each).strip() for each in [kind(message), *shown]).strip()


def packets_of(datagram):
    while datagram:
        sequence, length, type_, session = struct.unpack_from("<QHBB", datagram)
        assert 12 <= length <= len(datagram)
        yield Packet(sequence, type_, session, datagram[12:length])
        datagram = datagram[length:]


class Line:
    """One UDP socket. A datagram on loopback has arrived by the time its send returns."""

    def __init__(self, host=HOST):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        self.socket.bind((host, 0))
        self.socket.setblocking(False)
        self.address = f"{host}:{self.socket.getsockname()[1]}"

    def datagrams(self):
        found = []
        try:
            while True:
                found.append(self.socket.recv(65536))
        except BlockingIOError:
            return found

    def packets(self):
        return [p for each in self.datagrams() for p in packets_of(each) if p.type != HEARTBEAT]

    def messages(self):
        return [decode(packet.data) for packet in self.packets() if packet.type == DATA]

    def news(self):
        return [text(message) for message in self.messages() if kind(message) != "Time"]

    async def heartbeat(self):
        async with asyncio.timeout(10):
            datagram = await asyncio.get_running_loop().sock_recv(self.socket, 65536)
        (packet,) = packets_of(datagram)
        assert packet.type == HEARTBEAT
        return packet


class Book:
    """Each price is a queue, as DoM 4.6 to 4.9 describe it. Nonsense fails an assertion."""

    def __init__(self):
        self.queues = {}  # by symbol, side and price: the sizes, by order id
        self.places = {}
        self.tops = {}
        self.statuses = {}

    def apply(self, message):
        name = kind(message)
        if name == "Clear":
            for each in [id for id, place in self.places.items() if place[0] == message.symbol]:
                self._remove(each)
        elif name == "Add":
            assert message.id not in self.places and message.size > 0
            self._append(message, message.side)
        elif name == "Modify" and message.flags:
            self._append(message, self._remove(message.id))
        elif name == "Modify":
            assert self.places[message.id][2] == message.price
            assert 0 < message.size != self._queue(message.id)[message.id]
            self._queue(message.id)[message.id] = message.size
        elif name == "Delete":
            self._remove(message.id)
        elif name == "Execution":
            queue = self._queue(message.id)
            queue[message.id] -= message.size
            assert queue[message.id] >= 0
            if not queue[message.id]:
                self._remove(message.id)
        elif name in ("Compact", "Wide"):
            scale = 10_000 if name == "Compact" else 1
            top = (message.bid * scale, message.bid_size, message.ask * scale, message.ask_size)
            self.tops[message.symbol] = top
        elif name == "Status":
            self.statuses[message.symbol] = (message.status, message.state, message.short)

    def orders(self):
        return {place: list(queue.items()) for place, queue in self.queues.items() if queue}

    def _queue(self, order_id):
        return self.queues[self.places[order_id]]

    def _append(self, message, side):
        place = self.places[message.id] = (message.symbol, side, message.price)
        self.queues.setdefault(place, {})[message.id] = message.size

    def _remove(self, order_id):
        del self._queue(order_id)[order_id]
        return self.places.pop(order_id)[1]


def packet(kind, body=b""):
    return struct.pack("<H", len(body) + 1) + kind.encode() + body


def login(protocol="DoM1.3", sequence=0, session=0, username="ALPHM", computer="HOST1", engines=1):
    names = f"1.0  {username:5}{computer:8}{protocol:8}".encode()
    return packet("l", names + bytes([engines]) + struct.pack("<BQ", session, sequence) * engines)


def gap_fill(first, last):
    return packet("a", struct.pack("<QQ", first, last))


def refresh(letter):
    return packet("U", b"R" + letter.encode())


class Recovery:
    """A connection to a retransmission port. Packets are pairs of a type and a body."""

    async def open(self, port, *packets, host=HOST):
        self.reader, self.writer = await asyncio.open_connection(host, port)
        self.writer.write(b"".join(packets))
        return self

    async def read(self):
        """The next packet but a heartbeat, or None once the exchange has closed."""
        async with asyncio.timeout(10):
            try:
                size = struct.unpack("<H", await self.reader.readexactly(2))[0]
            except asyncio.IncompleteReadError:
                return None
            data = await self.reader.readexactly(size)
        return await self.read() if data == b"0" else (chr(data[0]), data[1:])

    async def until(self, last):
        found = []
        while (each := await self.read()) is not None:
            found.append(each)
            if each[0] == last:
                break
        return found

    def close(self):
        self.writer.close()


async def ask(port, *packets, until="G"):
    connection = await Recovery().open(port, *packets)
    try:
        return await connection.until(until)
    finally:
        connection.close()


def sequenced(packets):
    """The number, engine and message of each sequenced packet."""
    return [(*struct.unpack_from("<QB", b), b[9:]) for kind, b in packets if kind == "s"]


def refreshed(packets):
    """The number and message of each refresh response."""
    bodies = [body for kind, body in packets if kind == "U" and body[:1] == b"r"]
    return [(struct.unpack_from("<Q", body, 1)[0], decode(body[9:])) for body in bodies]


def add_feeds(config, engines=(1,), host=HOST):
    """Returns each channel's A line, and its B line as `dom-1b`."""
    lines = {}
    config["feeds"] = []
    config["exchange"]["meo_idle_seconds"] = 60  # `Recovery` sends no heartbeats
    for name in [f"{kind}-{engine}" for kind in ("dom", "tom") for engine in engines]:
        a, b = lines[name], lines[name + "b"] = Line(host), Line(host)
        keys = {"a": a.address, "b": b.address, "retransmission": 0}
        config["feeds"].append({"kind": name[:3], "engine": int(name[4:]), **keys})
    login = {"username": "ALPHM", "computer_id": "HOST1"}
    config["sessions"].append(
        {"name": "alpha-data", "firm": "ALPHA", "protocol": "market_data", **login}
    )
    return lines
