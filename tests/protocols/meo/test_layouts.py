"""The construct definitions against the specifications' sizes, offsets and bits."""

import pytest

from pearlgate.protocols.meo.messages import (
    MESSAGES,
    PACKETS,
    build_message,
    build_packet,
    parse_message,
    parse_packet,
)
from support import meo_spec as spec

# fmt: off
SIZES = {
    "N1": 131, "NR": 69, "M1": 111, "MR": 89, "CO": 68, "CR": 81, "CX": 56, "CQ": 61, "XQ": 46,
    "XR": 69, "XS": 57, "SR": 51, "SN": 28, "SU": 61, "O1": 139, "MN": 123, "XN": 73, "P1": 60,
    "PU": 40, "RA": 44, "E1": 105,
}
# Each bit field's parts from bit 0 up, with their widths.
ORDER_BITS = {
    "instructions": {
        "sell": 1, "marking": 2, "displayed": 1, "post_only": 1, "locate_required": 1, "iso": 1,
        "retail": 1, "attribution": 2, "min_qty_type": 2, "must_set_nbbo": 1,
        "must_set_nbbo_with_size": 1, "reserved": 2,
    },
    "stp": {"level": 3, "action": 3, "reserved": 2},
    "routing": {"instruction": 3, "strategy": 5},
}
MODIFY_BITS = {"instructions": {"marking": 2, "locate_required": 1, "reserved": 5}}
BITS = {
    "N1": ORDER_BITS, "O1": ORDER_BITS, "M1": MODIFY_BITS, "MN": MODIFY_BITS,
    "XS": {"side": {"sell": 1, "reserved": 7}},
    "E1": {"instructions": {"sell": 1, "reserved": 15}},
}
# fmt: on
CANCEL = {"type": "CO", "mpid": "ALFA", "client_id": "C", "original_id": "B", "symbol": 7}
CANCEL_BYTES = spec.pack("CO", mpid="ALFA", client_id="C", original_id="B", symbol=7)
EIGHT = 0x0807060504030201
PACKET_CASES = [
    (
        b"\x2e\x00l1.0  AB   HOST1   MEO2.7  \x02\x01\1\2\3\4\5\6\7\x08\x00\x09\0\0\0\0\0\0\0",
        {
            "version": "1.0",
            "username": "AB",
            "computer_id": "HOST1",
            "protocol": "MEO2.7",
            "engines": [
                {"trading_session": 1, "sequence": EIGHT},
                {"trading_session": 0, "sequence": 9},
            ],
        },
    ),
    (
        b"\x0c\x00r\x01N\x03\1\2\3\4\5\6\7\x08",
        {"engines": [{"status": "N", "trading_session": 3, "highest": EIGHT}]},
    ),
    (
        b"\x4e\x00s\1\2\3\4\5\6\7\x08\x18" + CANCEL_BYTES,
        {"sequence": EIGHT, "engine": 24, "message": CANCEL},
    ),
    (b"\x45\x00U" + CANCEL_BYTES, {"message": CANCEL}),
    (b"\x02\x00c\x05", {"engine": 5}),
    (b"\x03\x00u\x05\x02", {"engine": 5, "trading_session": 2}),
    (b"\x01\x000", {}),
    (b"\x01\x001", {}),
    (b"\x06\x00X done", {"reason": " ", "text": "done"}),
    (b"\x05\x00GBbad", {"reason": "B", "text": "bad"}),
    (b"\x03\x00Thi", {"text": "hi"}),
    (b"\x11\x00a\x09\0\0\0\0\0\0\0\1\2\3\4\5\6\7\x08", {"first": 9, "last": EIGHT}),
]


def test_every_message_and_packet_is_defined():
    assert set(MESSAGES) == set(SIZES) == set(spec.LAYOUTS)
    assert set(PACKETS) == {chr(data[2]) for data, _ in PACKET_CASES} == set("lrsUcu01XGTa")


@pytest.mark.parametrize("kind", SIZES)
def test_size(kind):
    assert MESSAGES[kind].sizeof() == len(spec.pack(kind)) == SIZES[kind]


@pytest.mark.parametrize("kind", SIZES)
def test_each_field_has_its_offset_width_and_type(kind):
    # No two bytes alike, and every top bit set, so that a wrong sign shows too.
    data = kind.encode() + bytes(range(256 - SIZES[kind] + 2, 256))[::-1]
    data = bytes(byte | 0x80 if at >= 2 else byte for at, byte in enumerate(data))
    parsed, zeroed = parse_message(data), bytearray(data)
    for name, form, offset, size in spec.fields_of(kind):
        raw = data[offset : offset + size]
        if form == "x":
            zeroed[offset : offset + size] = bytes(size)
        elif form in "as":
            assert parsed[name] == raw.decode("latin1"), name
        elif name not in BITS.get(kind, {}):
            assert parsed[name] == int.from_bytes(raw, "little", signed=form == "i"), name
    assert build_message(parsed) == zeroed


@pytest.mark.parametrize("kind", SIZES)
def test_text_is_padded_as_its_type_says(kind):
    short = {name: "x" for name, form, _, _ in spec.fields_of(kind) if form in "as"}
    parsed = parse_message(spec.pack(kind, **short))
    assert {name: parsed[name] for name in short} == short
    assert build_message(parsed) == spec.pack(kind, **short)


@pytest.mark.parametrize("kind", BITS)
def test_each_bit_belongs_to_its_part(kind):
    for field, parts in BITS[kind].items():
        owners = [(part, 1 << n) for part, width in parts.items() for n in range(width)]
        for bit, (part, value) in enumerate(owners):
            data = spec.pack(kind, **{field: 1 << bit})
            parsed = parse_message(data)
            assert parsed[field] == dict.fromkeys(parts, 0) | {part: value}
            assert build_message({**parsed, field: {part: value}}) == data


@pytest.mark.parametrize(
    ("data", "fields"), PACKET_CASES, ids=[chr(data[2]) for data, _ in PACKET_CASES]
)
def test_packet(data, fields):
    fields = {"type": chr(data[2]), **fields}
    assert build_packet(fields) == data
    assert parse_packet(data) == fields
