"""A record that passes its checksum and makes no sense."""

from contextlib import closing

import pytest

from pearlgate.gateway.journal.recovery.state import JournalState
from pearlgate.gateway.journal.store import records
from pearlgate.gateway.journal.store.log import Log
from pearlgate.gateway.journal.store.record_file import DamagedJournal


@pytest.mark.parametrize("time", [2**62 - 1, 2**64 - 1])
def test_a_time_that_no_clock_reaches_is_damage(tmp_path, time):
    with closing(Log(tmp_path)) as log:
        log.append(records.encode([time, 0, [], [], {}]))
        with pytest.raises(DamagedJournal):
            JournalState().catch_up(log)
