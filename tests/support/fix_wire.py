"""FIX as the tests write and read it, with no help from the server's own codec."""

from pearlgate.clients.fix import timestamp

LOGON = {98: 0, 108: 30}
ENVELOPE = (8, 9, 10, 34, 49, 50, 52, 56)


def order(client_id="O1", changes=None):
    """The fields of a good order. A change to None leaves that tag out."""
    fields = {115: "ALFA", 11: client_id, 38: 100, 40: 2, 44: "10.00", 54: 1, 55: "IBM", 59: 0}
    return fields | {60: timestamp(), 528: "A"} | (changes or {})


def duplicate():
    return {43: "Y", 122: "20200101-00:00:00"}


def gap_fill(number, new_number):
    return {34: number, **duplicate(), 123: "Y", 36: new_number}


def framed(body, begin="FIX.4.2", length=None):
    """A message from its body, in which `|` stands for SOH."""
    body = body.replace("|", "\x01").encode("latin1") if isinstance(body, str) else body
    start = f"8={begin}\x019={len(body) if length is None else length}\x01".encode() + body
    return start + b"10=%03d\x01" % (sum(start) % 256)


def body_of(message):
    return message[message.index(b"\x0135=") + 1 : -7].decode("latin1").replace("\x01", "|")


def with_bad_checksum(message):
    return message[:-4] + b"%03d\x01" % ((int(message[-4:-1]) + 1) % 256)


def pick(message, *tags):
    return tuple(message.get(tag) for tag in tags)


def content(message, *varying):
    """A message less its envelope and the `varying` tags, all of which it must have."""
    assert {*ENVELOPE, *varying} <= set(message), message
    return {tag: value for tag, value in message.items() if tag not in (*ENVELOPE, *varying)}


async def replies(client):
    """All that precedes the answer to a test request, which takes a number in each direction."""
    client.send("1", {112: "barrier"})
    messages = []
    while (message := await client.receive()).get(112) != "barrier":
        messages.append(message)
    return messages


async def answer(client, msg_type, fields=None):
    """The one reply to a message, after which the session must still be in step."""
    client.send(msg_type, fields)
    (message,) = await replies(client)
    return message


async def take(client, count):
    return [await client.receive() for _ in range(count)]


def buy(client_id, changes=None):
    """A good order of a session that has one MPID."""
    return order(client_id, {115: None} | (changes or {}))


def cancel(client_id, original_id, changes=None):
    return {11: client_id, 41: original_id, 54: 1, 55: "IBM", 60: timestamp()} | (changes or {})


def replace(client_id, original_id, size, changes=None):
    return cancel(client_id, original_id, {38: size, 40: 2, 44: "10.00"} | (changes or {}))


async def ask(client, msg_type, fields):
    """All the replies to a message."""
    client.send(msg_type, fields)
    return await replies(client)
