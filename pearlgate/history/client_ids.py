"""The client ids that an order has had: its first, each modify's, and each cancel request's."""

import re
from collections.abc import Iterator

from pearlgate.engine.model.reasons import PENDING
from pearlgate.journal.schema.record import Record
from pearlgate.protocols.esesm.data import SEQUENCED_SIZE, UNSEQUENCED_SIZE, message_start
from pearlgate.protocols.esesm.fields import span
from pearlgate.protocols.feeds.channel import is_feed_stream
from pearlgate.protocols.meo.encode import OK
from pearlgate.protocols.meo.messages import MESSAGES

RENAMING = ("modified", "modify_pending")  # the events that bring a new client id

# Every message of the day passes through here, so none is decoded whole.
_FIX_CANCELLED = re.compile(rb"\x01150=[46]\x01")  # ExecType is Canceled or Pending Cancel
_FIX_ORDER_ID = re.compile(rb"\x0137=([0-9]+)\x01")
_FIX_CLIENT_ID = re.compile(rb"\x0111=([^\x01]*)")
_MEO_FIELDS = {
    kind.encode(): [slice(*span(MESSAGES[kind], f)) for f in ("status", "order_id", "client_id")]
    for kind in ("CR", "CQ")
}
_MEO_SIZES = {
    head + MESSAGES[kind.decode()].sizeof()
    for kind in _MEO_FIELDS
    for head in (SEQUENCED_SIZE, UNSEQUENCED_SIZE)
}
_MEO_ACCEPTED = (OK.encode(), PENDING.code.encode())


def cancel_ids(record: Record) -> list[tuple[int, str]]:
    """Return the order and the client id of each accepted cancel. Only its answer has both."""
    found: list[tuple[int, str]] = []
    for sent in record.sent:
        if not is_feed_stream(sent.stream):
            found += (_in_meo if "/" in sent.stream else _in_fix)(sent.messages)
    return list(dict.fromkeys(found))  # A drop copy repeats the report.


def _in_fix(messages: list[bytes]) -> Iterator[tuple[int, str]]:
    for data in messages:
        # A cancel that no request asked for has no OrigClOrdID (41).
        if b"\x0141=" in data and _FIX_CANCELLED.search(data):
            order, client = _FIX_ORDER_ID.search(data), _FIX_CLIENT_ID.search(data)
            if order and client:
                yield int(order[1]), client[1].decode("latin1")


def _in_meo(packets: list[bytes]) -> Iterator[tuple[int, str]]:
    for data in [each[message_start(each) :] for each in packets if len(each) in _MEO_SIZES]:
        if data[:2] not in _MEO_FIELDS:
            continue
        status, order, client = _MEO_FIELDS[data[:2]]
        if data[status] in _MEO_ACCEPTED:
            yield int.from_bytes(data[order], "little"), data[client].rstrip(b"\0").decode("latin1")
