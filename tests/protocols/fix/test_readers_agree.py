"""A data field may hold SOH and anything that looks like a field. Every reader must see past it."""

import asyncio
import random

import pytest

from pearlgate.decoding.fix import explain_fix
from pearlgate.gateway.runs import wire as certification
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.history.inspector.logged import LoggedMessage
from pearlgate.history.listings.days import days_in
from pearlgate.history.listings.entries import DayReader
from pearlgate.history.message_text import describe_message
from pearlgate.journal.store.day_files import FILE_NAME
from pearlgate.journal.store.log import Log
from pearlgate.protocols.fix import framing, garbled
from pearlgate.protocols.fix.message import TAG_IN, Message
from pearlgate.protocols.fix_fields import DATA_TAGS, fields_in, values_in
from pearlgate.protocols.masking import mask_fix, without_secrets
from support.fix_wire import answer, buy, cancel, framed, pick, replies

SECRET = "hunter2"
DECOYS = [
    *("|11=OTHER", "|41=OTHER", "|37=999", "|35=F", "|34=7", "|49=OTHER", "|55=AAPL", "|97=Y"),
    *("|10=000|", "8=FIX.4.2|9=5|", "|95=90|96=", "|212=60|213=", "|", "=", "\n", "\xe9"),
    *(f"|554={SECRET}|1=", "9\x006\x00="),
]
XML = f"<a>|11=OTHER|37=999|55=AAPL|97=Y|554={SECRET}|95=90|96=</a>".replace("|", "\x01")
DATA = {212: len(XML), 213: XML}


def an_order(chance, error=0):
    """Its fields are in any order, among data fields whose lengths are off by up to `error`."""
    parts = ["34=2", "49=ME", chance.choice(["11", "011"]) + "=REAL", "55=IBM", f"554={SECRET}"]
    for length, tag in chance.sample(sorted(DATA_TAGS.items()), 3):
        value = "".join(chance.choices(DECOYS, k=chance.randint(1, 6)))
        stated = len(value) + chance.randint(-error, error)
        parts.append(f"{length}={stated}|{chance.choice(['', '1=x|'])}{tag}={value}")
    chance.shuffle(parts)
    return framed("|".join(["35=D", *parts, ""]))


@pytest.mark.parametrize("error", [0, 3, 300])
def test_the_tolerant_reader_finds_the_servers_fields_even_after_a_wrong_length(error):
    for seed in range(300):
        raw = an_order(random.Random(seed), error)
        message, values = Message(raw), values_in(raw)
        expected = {tag: message.text(tag) for tag in TAG_IN[1:] if message.has(tag)}
        expected |= {tag: each[0] for tag, each in (message.other_fields or {}).items()}
        assert (values.pop(0, None) is None) == (message.bad_tag is None), seed
        assert values == expected, seed


def test_everyone_names_the_same_order_and_nobody_shows_the_password():
    for seed in range(300):
        raw = an_order(random.Random(seed))
        assert Message(raw).text(11) == Message(without_secrets(raw)).text(11) == "REAL", seed
        assert garbled.sender_in(raw) == "ME", seed
        masked = mask_fix(raw)
        assert len(masked) == len(raw) and SECRET.encode() not in masked, seed
        logged = LoggedMessage(0, 0, "me", "fix", "in", masked).identify()
        assert (logged.type, logged.client_id, logged.order_id) == ("D", "REAL", None), seed
        listed = describe_message(masked, False, {})
        assert pick(listed, "type", "number", "client_id", "symbol") == ("D", 2, "REAL", "IBM")
        step = certification.Message(logged)
        assert (step.request(), step.tag(11), step.named_id()) == ("new_order", "REAL", ""), seed
        [decoded] = explain_fix(raw.decode("latin1"))
        assert [row[1] for row in decoded.rows if "ClOrdID" in row[0]] == ["REAL"], seed
        assert not decoded.problems and SECRET not in str(decoded), seed


def test_a_message_cut_within_its_data_names_no_order():
    text = framed(f"35=D|212={len(XML)}|213={XML}|11=REAL|").decode("latin1")
    for cut in range(text.index("213="), text.index("11=REAL")):
        assert 11 not in [each.tag for each in fields_in(text[:cut])], cut


def test_a_frame_that_quotes_whole_messages_is_waited_for():
    inner = framed("35=D|11=OTHER|").decode() * 2
    raw = framed(f"35=D|212={len(inner)}|213={inner}|11=REAL|")
    assert {framing.frame_end(raw[:cut], 0) for cut in range(len(raw))} == {framing.INCOMPLETE}


async def test_over_a_socket(exchange):
    client = await exchange.login("bravo-fix42")
    order = DATA | buy("REAL")
    accepted = await answer(client, "D", order)
    assert pick(accepted, 150, 11, 55) == ("0", "REAL", "IBM")
    order_id = int(accepted[37])
    again = await answer(client, "D", order | {97: "Y"})
    assert pick(again, 20, 11, 37) == ("3", "REAL", accepted[37])
    cancelled = await answer(client, "F", DATA | cancel("C1", "REAL", {925: "swordfish"}))
    assert pick(cancelled, 35, 371) == ("3", "925")
    cancelled = await answer(client, "F", DATA | cancel("C2", "REAL", {95: 9, 96: "swordfish"}))
    assert pick(cancelled, 150, 11, 41) == ("4", "C2", "REAL")
    client.manual = True
    client.send("2", {7: accepted[34], 16: accepted[34]})
    assert [pick(each, 43, 11) for each in await replies(client)] == [("Y", "REAL")]

    async def inspected(**filters):
        return (await exchange.get("/messages", direction="in", **filters))["items"]

    assert await inspected(client_id="OTHER") == await inspected(order_id=999) == []
    assert [each["type"] for each in await inspected(client_id="REAL")] == ["D", "D"]
    assert [each["client_id"] for each in await inspected(order_id=order_id)] == ["REAL", "C2"]
    everything = str(await inspected())
    assert SECRET not in everything and "swordfish" not in everything
    assert b"swordfish" not in (exchange.data_dir / FILE_NAME).read_bytes()

    def journaled():
        log = Log(exchange.data_dir, read_only=True)
        try:
            verify(log)
            return list(DayReader(log, days_in(log)[-1]).messages())
        finally:
            log.close()

    listed = [each for each in await asyncio.to_thread(journaled) if each["type"] == "D"]
    assert [pick(each, "client_id", "symbol") for each in listed] == [("REAL", "IBM")] * 2
