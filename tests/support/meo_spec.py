"""The MEO layouts, taken down from the specification apart from the product's definitions.

A field is `name:type`: u and i are integers, a is space-padded, s NUL-padded, x reserved.
"""

_HEAD = "time:u8 mpid:a4 client_id:s20"
_REQUEST = "_:x8 mpid:a4 client_id:s20"
_TERMS = """client_id:s20 symbol:u4 price:u8 size:u4 instructions:u2 tif:a1 order_type:a1
    sliding:a1 stp:u1 stp_group:a1 routing:u1 collar:i8 capacity:a1 account:s16
    clearing_account:s4 min_qty:u4 max_floor:u4 display_range:u4 peg_offset:i8 locate_account:s4
    purge_group:a1"""

LAYOUTS = {
    "N1": f"_:x8 mpid:a4 {_TERMS} expiry:u8 _:x11",
    "NR": f"{_HEAD} symbol:u4 order_id:u8 price:u8 size:u4 status:a1 _:x10",
    "M1": f"""{_REQUEST} original_id:s20 symbol:u4 price:u8 size:u4 instructions:u1 min_qty:u4
        max_floor:u4 locate_account:s4 tif:a1 expiry:u8 _:x19""",
    "MR": f"{_HEAD} original_id:s20 symbol:u4 order_id:u8 leaves:u4 price:u8 status:a1 _:x10",
    "CO": f"{_REQUEST} original_id:s20 symbol:u4 _:x10",
    "CR": f"{_HEAD} original_id:s20 symbol:u4 order_id:u8 leaves:u4 status:a1 _:x10",
    "CX": f"{_REQUEST} order_id:u8 symbol:u4 _:x10",
    "CQ": f"{_HEAD} symbol:u4 order_id:u8 leaves:u4 status:a1 _:x10",
    "XQ": f"{_REQUEST} scope:a1 action:a1 purge_group:a1 _:x9",
    "XR": f"{_HEAD} engines:u1 statuses:a24 _:x10",
    "XS": f"{_REQUEST} symbol:u4 side:u1 price:u8 _:x10",
    "SR": f"{_HEAD} symbol:u4 status:a1 cancelled:u1 all_cancelled:a1 _:x10",
    "SN": "time:u8 version:a8 trading_session:u1 state:a1 _:x8",
    "SU": """time:u8 symbol:u4 ticker:a11 _:x1 test:a1 _:x1 lot:u4 opens:a8 closes:a8 primary:a1
        _:x12""",
    "O1": f"time:u8 mpid:a4 order_id:u8 {_TERMS} original_capacity:a1 expiry:u8 _:x10",
    "MN": f"""{_HEAD} original_id:s20 symbol:u4 order_id:u8 price:u8 size:u4 leaves:u4
        instructions:u1 min_qty:u4 max_floor:u4 pending:a1 pending_reason:a1 locate_account:s4
        tif:a1 expiry:u8 _:x17""",
    "XN": f"""{_HEAD} symbol:u4 order_id:u8 leaves:u4 reason:a1 last_price:u8 last_size:u4
        pending:a1 pending_reason:a1 _:x8""",
    "P1": "time:u8 symbol:u4 order_id:u8 client_id:s20 working_price:u8 nbbo:a1 _:x9",
    "PU": "time:u8 symbol:u4 order_id:u8 working_price:u8 nbbo:a1 _:x9",
    "RA": "time:u8 symbol:u4 order_id:u8 secondary_id:u8 display_qty:u4 _:x10",
    "E1": """time:u8 mpid:a4 symbol:u4 client_id:s20 trade_id:u8 execution_id:u8 correction:u1
        status:a1 price:u8 size:u4 instructions:u2 _:x1 venue:a1 secondary_id:u8 liquidity:s3
        locate_account:s4 original_capacity:a1 extra_liquidity:u1 venue_mpid:s4 _:x12""",
}
REQUESTS = ["N1", "M1", "CO", "CX", "XQ", "XS"]


def fields_of(kind):
    """Each field's name, type, offset and size."""
    offset = 2
    for field in LAYOUTS[kind].split():
        name, form = field.split(":")
        yield name, form[0], offset, int(form[1:])
        offset += int(form[1:])


def pack(kind, reserved=b"\0", **values):
    """A message. A field left out is zero or blank, and bit fields are integers."""
    data = kind.encode()
    for name, form, _, size in fields_of(kind):
        if form == "x":
            data += reserved * size
        elif form in "ui":
            data += values.pop(name, 0).to_bytes(size, "little", signed=form == "i")
        else:
            data += (
                values.pop(name, "").encode("latin1").ljust(size, b" " if form == "a" else b"\0")
            )
    assert not values, f"{kind} has no {list(values)}"
    return data


def unpack(data):
    kind, values = data[:2].decode(), {}
    for name, form, offset, size in fields_of(kind):
        raw = data[offset : offset + size]
        if form in "ui":
            values[name] = int.from_bytes(raw, "little", signed=form == "i")
        elif form != "x":
            values[name] = raw.decode("latin1").rstrip("\0" if form == "s" else "")
    assert pack(kind, **values) == data, "the size is wrong, or a reserved byte is set"
    return {"type": kind, **values}


def packet(kind, rest=b""):
    return (1 + len(rest)).to_bytes(2, "little") + kind.encode("latin1") + rest


def request(kind, **values):
    return packet("U", pack(kind, **values))


def login(username, asked=(1, 1), sessions=None, computer="HOST1", protocol="MEO2.7", esesm="1.0"):
    text = f"{esesm:5}{username:5}{computer:8}{protocol:8}".encode("latin1")
    engines = zip(sessions or [0] * len(asked), asked, strict=True)
    rest = b"".join(bytes([session]) + n.to_bytes(8, "little") for session, n in engines)
    return packet("l", text + bytes([len(asked)]) + rest)


def split(data):
    """Whole packets, one by one."""
    packets = []
    while data:
        size = 2 + int.from_bytes(data[:2], "little")
        assert 3 <= size <= len(data)
        packets.append(data[:size])
        data = data[size:]
    return packets


def read(data):
    """A server's packet as a dict. A message has `at`: its engine and number, or None."""
    kind, rest = chr(data[2]), data[3:]
    if kind == "s":
        return unpack(rest[9:]) | {"at": (rest[8], int.from_bytes(rest[:8], "little"))}
    if kind == "U":
        return unpack(rest) | {"at": None}
    if kind == "r":
        assert len(rest) == 1 + 10 * rest[0]
        groups = [rest[n : n + 10] for n in range(1, len(rest), 10)]
        engines = [(chr(g[0]), g[1], int.from_bytes(g[2:], "little")) for g in groups]
        return {"type": "r", "engines": engines}
    if kind == "G":
        return {"type": "G", "reason": chr(rest[0]), "text": rest[1:].decode("ascii")}
    if kind == "c":
        (engine,) = rest
        return {"type": "c", "engine": engine}
    assert (kind, rest) == ("0", b"")
    return {"type": "0"}
