"""Rerunning a journal confirms a true one, and finds where an altered one departs."""

import signal
from contextlib import closing

import pytest

from pearlgate.gateway.sequencer.verify import Mismatch, verify
from pearlgate.journal.store.day_files import offset_at
from pearlgate.journal.store.log import Log
from support.busy_day import assert_all_of_it_stands, trade_some_of_everything


def rerun(directory):
    with closing(Log(directory, read_only=True)) as log:
        return verify(log)


async def test_a_journal_with_a_crash_a_new_configuration_and_a_second_day(start, config):
    exchange = await start(spawn=True)
    await trade_some_of_everything(exchange)
    await exchange.stop(signal.SIGKILL)
    config["risk"] = [{"scope": "mpid", "name": "BRVO", "allow_iso": False}]
    exchange = await start()
    await assert_all_of_it_stands(exchange)
    await exchange.call("POST", "/trades/1/correct", {"size": 10})
    await exchange.call("POST", "/clock", {"to": "2026-03-03T10:00:00"})
    tally = rerun(exchange.data_dir)
    assert tally.commands > 30 and tally.messages > 50


@pytest.mark.parametrize(
    ("true", "false", "where"),
    [
        (b"\x0132=30\x01", b"\x0132=31\x01", "a message to alpha-drop"),
        (b"\x0135=8\x0134=2\x01", b"\x0135=8\x0134=3\x01", "the numbers of alpha-fix"),
        (b"\xa7reserve", b"\xa7reverse", "its terms table"),
    ],
)
async def test_an_altered_record_is_found(exchange, tmp_path, true, false, where):
    await trade_some_of_everything(exchange)
    with closing(Log(exchange.data_dir, read_only=True)) as log:
        records = [(position, payload) for position, payload, _ in log.scan(log.first())]
    with closing(Log(tmp_path / "altered")) as altered:
        for _, payload in records:
            altered.append(payload.replace(true, false))
    first = next(position for position, payload in records if true in payload)
    with pytest.raises(Mismatch, match=f"at byte {offset_at(first)} differs in {where}"):
        rerun(tmp_path / "altered")
