"""A day's file, read by itself, so that checking it costs the same on every day."""

import os
import tempfile
from contextlib import closing
from pathlib import Path

from endurance.program import Failure
from pearlgate.errors import UserError
from pearlgate.gateway.sequencer.verify import verify
from pearlgate.journal.store import records
from pearlgate.journal.store.day_files import FILE_NAME, start_of
from pearlgate.journal.store.log import Log
from pearlgate.protocols.esesm.data import renumbered


def verify_day(path):
    """Returns how many commands were run again, and each stream's messages."""
    streams = {}
    with tempfile.TemporaryDirectory(dir=path.parents[1]) as folder:
        os.link(path, Path(folder, FILE_NAME))
        try:
            with closing(Log(Path(folder), read_only=True)) as log:
                commands = verify(log).commands
                for _, payload, _ in log.scan(log.first()):
                    record = records.decode(payload)
                    for sent in record.sent:
                        messages = sent.messages
                        if sent.copy_of is not None:
                            messages = renumbered(record.stored_for(sent), sent.first)
                        streams.setdefault(sent.stream, [])[sent.first - 1 :] = messages
        except UserError as error:
            raise Failure(f"verify {path.name}: {error}") from None
    return commands, streams


def ends_within_a_turn(data_dir):
    with closing(Log(data_dir, read_only=True)) as log:
        *_, (_, payload, _) = log.scan(start_of(log.day))
    return records.decode(payload).tables().unfinished is not None
