"""Copying the replication streams out of NATS and into it, message by message."""

from base64 import b64decode, b64encode
from contextlib import suppress

from nats.js.errors import NotFoundError

SUBJECTS = {"pearlgate": "pearlgate.log", "pearlgate-archive": "pearlgate.archive"}


async def saved_streams(nodes):
    """No node may be running."""
    streams = {}
    async with nodes.jetstream() as jetstream:
        for name in SUBJECTS:
            state = (await jetstream.stream_info(name)).state
            numbers = range(max(state.first_seq, 1), state.last_seq + 1)
            streams[name] = [_saved(await jetstream.get_msg(name, number)) for number in numbers]
    return streams


async def load_streams(nodes, streams):
    """In place of whatever NATS has, each message under the number that it had."""
    async with nodes.jetstream() as jetstream:
        for name, messages in streams.items():
            with suppress(NotFoundError):
                await jetstream.delete_stream(name)
            first = messages[0]["sequence"] if messages else 1
            await jetstream.add_stream(
                name=name, subjects=[SUBJECTS[name]], allow_direct=True, first_seq=first
            )
            for each in messages:
                data = b64decode(each["data"])
                stored = await jetstream.publish(each["subject"], data, headers=each["headers"])
                assert stored.seq == each["sequence"]


def _saved(message):
    place = {"sequence": message.seq, "subject": message.subject}
    return place | {"headers": message.headers, "data": b64encode(message.data).decode()}
