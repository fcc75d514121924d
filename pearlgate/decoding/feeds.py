"""MACH packets, and the DoM and ToM messages in them or on a retransmission port."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pearlgate.decoding.explained import Explained, Row, named, words
from pearlgate.engine.model.display import MarketState, TradingStatus
from pearlgate.engine.model.prices import PENNY, format_price
from pearlgate.engine.model.venues import VENUES
from pearlgate.formats.times import exact_time_text
from pearlgate.protocols.esesm.fields import layout
from pearlgate.protocols.feeds import mach, messages
from pearlgate.protocols.link import SECOND

SIZES = {kind: definition.sizeof() for kind, definition in messages.MESSAGES.items()}
REFRESH_HEADER_SIZE = messages.REFRESH_HEADER.sizeof()

_HEADER = layout(mach.HEADER)
_MOST_TICKERS = 100_000
_TICKER_BYTES = 150  # about what it takes to remember one
_PRICES = ("price", "bid", "ask")
_OTHER_FEED = (
    "this is not a feed of Pearl Equities, or it is damaged; "
    "MIAX's futures and options feeds use MACH too, with other layouts"
)
_YES_OR_NO = {"Y": "yes", "N": "no"}
_REFRESH_TITLES = {b"R": "refresh request", b"E": "end of refresh"}
_REFRESHES = {
    "S": "symbols", "t": "trading statuses", "s": "system state", "O": "order book", "Q": "quotes"
}  # fmt: skip
_MEANINGS: dict[str, Mapping[Any, str]] = {
    "side": {"B": "buy", "S": "sell"},
    "test": _YES_OR_NO,
    "short_sale_restriction": _YES_OR_NO,
    "primary": VENUES,
    "trading_status": {k: v for k, v in named(TradingStatus).items() if k},
    "market_state": named(MarketState),
    "attribution": {"RTAL": "retail"},
    "state": {
        "S": "start of system hours",
        "C": "end of system hours",
        "1": "start of test session",
        "2": "end of test session",
    },
}


def is_mach(data: bytes) -> bool:
    """Whether it begins as MACH does. No real sequence number needs its top two bytes."""
    if len(data) < mach.HEADER_SIZE:
        return False
    sequence, length, kind, _ = _HEADER.unpack_from(data)
    if sequence >> 48 or kind > mach.DATA:
        return False
    if kind != mach.DATA:
        return bool(length == mach.HEADER_SIZE)
    size = SIZES.get(data[mach.HEADER_SIZE]) if len(data) > mach.HEADER_SIZE else None
    return bool(mach.HEADER_SIZE < length <= len(data) or length - mach.HEADER_SIZE == size)


def is_feed_message(data: bytes) -> bool:
    """Whether an ESesM data packet's message has the type and the length of one of a feed's."""
    if data[:1] == b"r":
        data = data[REFRESH_HEADER_SIZE:]
    elif len(data) == 2:
        return data[:1] in _REFRESH_TITLES and chr(data[1]) in _REFRESHES
    return bool(data) and SIZES.get(data[0]) == len(data)


def fields_of(data: bytes) -> dict[str, Any]:
    """Read a whole message of a known type, and list its flags among the other fields."""
    fields: dict[str, Any] = {}
    for name, value in messages.parse_message(data).items():
        if name == "flags":  # which are parsed from the top bit down
            bits = reversed(list(value.items()))
            fields |= {k: v for k, v in bits if k[0] != "_" and (v or k != "reserved")}
        elif name != "type" and name[0] != "_":
            fields[name] = value
    return fields


def dollars(kind: int, name: str, value: Any) -> str:
    """Write a price field in dollars. Any other field gives nothing."""
    if name not in _PRICES:
        return ""
    return format_price(value * (PENNY if messages.NAMES[kind] == "compact_quote" else 1))


class Feed:
    """A feed is one line or connection, whose earlier messages give later ones tickers and times."""

    def __init__(self, others: dict[int, str] | None = None) -> None:
        self._others = {} if others is None else others  # the tickers of a capture's other lines
        self._tickers: dict[int, str] = {}
        self._seconds: int | None = None
        self._timed = range(0)  # the numbers that follow that System Time without a gap
        self._is_equities = False  # it has had a message that none of MIAX's other feeds has
        self._session = 0
        self._next = 0  # or 0 if it is not known

    def packets(self, data: bytes) -> Iterator[Explained]:
        try:
            for sequence, kind, session, message in mach.packets_in(data):
                yield self._packet(sequence, kind, session, message)
        except ValueError as error:
            yield Explained("MACH packet", problems=[str(error)])

    def read_packets(self, read: Callable[[int], bytes]) -> Iterator[Explained]:
        """Explain a file of packets. After a length that is too short, none can be told apart."""
        while data := read(mach.HEADER_SIZE):
            if len(data) == mach.HEADER_SIZE:
                length = _HEADER.unpack(data)[1]
                if length < mach.HEADER_SIZE:
                    left = len(data) + sum(map(len, iter(lambda: read(2**16), b"")))
                    problem = f"a MACH packet's length is {length}, with {left} bytes left"
                    yield Explained("MACH packet", problems=[problem])
                    return
                data += read(length - len(data))
            yield from self.packets(data)

    def held_bytes(self) -> int:
        return len(self._tickers) * _TICKER_BYTES

    def sequenced(self, sequence: int, data: bytes) -> Explained:
        """A lost packet may have been a System Time, so no time is given across a gap."""
        if data and messages.NAMES.get(data[0]) == "system_time":
            self._timed = range(sequence, sequence + 1)
        elif self._timed and sequence == self._timed.stop:
            self._timed = range(self._timed.start, sequence + 1)
        return self._message(data, sequence in self._timed)

    def unsequenced(self, data: bytes) -> Explained:
        """The Last Value Refresh Service (DoM 3.2.2)."""
        if data[:1] == b"r" and len(data) > REFRESH_HEADER_SIZE:
            explained = self._message(data[REFRESH_HEADER_SIZE:], True)
            explained.title += ", refresh"
            sequence = messages.REFRESH_HEADER.parse(data).sequence
            explained.rows.insert(0, ("sequence", str(sequence), ""))
            return explained
        if len(data) != 2 or data[:1] not in _REFRESH_TITLES:
            return Explained("Feed message", problems=["it is no part of a refresh"])
        name, letter = _REFRESH_TITLES[data[:1]], chr(data[1])
        problems = [] if letter in _REFRESHES else [f"{letter!r} is not a type of refresh"]
        rows = [("refresh", letter, _REFRESHES.get(letter, ""))]
        return Explained(f"Feed {name}", rows, problems, name)

    def _packet(self, sequence: int, kind: int, session: int, data: bytes) -> Explained:
        if kind == mach.START_OF_SESSION or session != self._session:
            self._session, self._timed = session, range(0)
            self._next = 1 if kind == mach.START_OF_SESSION else 0
        if kind == mach.DATA:
            explained = self.sequenced(sequence, data)
            explained.title = explained.title.replace("Feed", "MACH", 1)
        elif kind < mach.DATA:
            name = words(mach.NAMES[kind])
            explained = Explained(f"MACH {name}", name=name)
        else:
            return Explained("MACH packet", problems=[f"{kind} is not a packet type"])
        order = self._order(sequence, kind == mach.DATA)
        explained.rows[:0] = [("sequence", str(sequence), order), ("session", str(session), "")]
        return explained

    def _order(self, sequence: int, is_data: bool) -> str:
        """A heartbeat and an End of Session have the last number that was sent (MACH 3.1)."""
        expected, self._next = self._next, max(self._next, sequence + 1)
        before = sequence - is_data
        if 0 < expected <= before:
            missing = str(before) if before == expected else f"{expected} to {before}"
            return f"a gap: {missing} did not come before it"
        return "late or repeated" if is_data and sequence < expected else ""

    def _message(self, data: bytes, is_timed: bool) -> Explained:
        if problem := self._misfit(data):
            if data and messages.NAMES.get(data[0]) == "system_time":
                self._seconds = None
            return Explained("Feed message", problems=[problem])
        kind, size, name = data[0], SIZES[data[0]], words(messages.NAMES[data[0]])
        explained = Explained(f"Feed {name}", name=name)
        fields = fields_of(data)
        self._seconds = fields.get("seconds", self._seconds)
        for tickers in (self._tickers, self._others) if "ticker" in fields else ():
            if len(tickers) >= _MOST_TICKERS:
                tickers.clear()
            tickers[fields["symbol"]] = fields["ticker"]
        explained.rows = [self._row(kind, *each, is_timed) for each in fields.items()]
        if len(data) > size:  # a later version may add fields (MACH 2.4)
            explained.rows.append(("further bytes", data[size:].hex(), ""))
        return explained

    def _misfit(self, data: bytes) -> str:
        """Say why a message cannot be read as Pearl Equities', or nothing if it can.

        MIAX's futures and options feeds use some of the same type numbers. Only System Time has
        the same length there, and it means the same. So a longer message may be a later version's
        (MACH 2.4) only on a line where another message has had just the right length.
        """
        if not data:
            return "it is empty"
        kind, size = data[0], SIZES.get(data[0])
        is_time = messages.NAMES.get(kind) == "system_time"
        self._is_equities |= len(data) == size and not is_time
        if size is None:
            problem = f"{kind} is not a DoM or ToM message type"
        elif len(data) < size or not (self._is_equities or is_time):
            problem = f"type {kind} should have {size} bytes but has {len(data)}"
        else:
            return ""
        return problem if self._is_equities else f"{problem}, so {_OTHER_FEED}"

    def _row(self, kind: int, name: str, value: Any, is_timed: bool) -> Row:
        if name == "retail" and not value and messages.NAMES[kind] == "trade":
            return name, "0", "no, or on ToM not told"
        if isinstance(value, bool):
            return name, str(int(value)), "yes" if value else "no"
        if price := dollars(kind, name, value):
            meaning = f"${price}"
        elif name == "symbol":
            meaning = self._tickers.get(value) or self._others.get(value, "")
        elif name == "seconds":
            meaning = exact_time_text(value * SECOND)
        elif name == "nanoseconds" and is_timed and self._seconds is not None:
            meaning = exact_time_text(self._seconds * SECOND + value)
        else:
            meaning = _MEANINGS.get(name, {}).get(value, "")
        return name, str(value), meaning
