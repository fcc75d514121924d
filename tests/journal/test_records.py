"""A record that passes its checksum and makes no sense."""

import sys
from contextlib import closing

import pytest

from pearlgate.journal.recovery.state import JournalState
from pearlgate.journal.schema.record import FORMAT
from pearlgate.journal.store import records
from pearlgate.journal.store.log import Log
from pearlgate.journal.store.record_file import DamagedJournal
from support.rows import progress_row, terms_row


@pytest.mark.parametrize("time", [2**62 - 1, 2**64 - 1])
def test_a_time_that_no_clock_reaches_is_damage(tmp_path, time):
    with closing(Log(tmp_path)) as log:
        log.append(records.encode([time, 0, [], [], {}]))
        with pytest.raises(DamagedJournal):
            JournalState().catch_up(log)


def test_the_state_keeps_no_record_in_memory():
    terms = [terms_row(1), terms_row(2)]
    tables = {"terms": terms, "progress": [progress_row(1, 100), progress_row(2, 0)]}
    payload, journal_state = records.encode([0, 0, [], [], tables, FORMAT]), JournalState()
    references = sys.getrefcount(payload)
    journal_state.add(records.decode(payload), 0, 0)
    assert sys.getrefcount(payload) == references
    assert (
        journal_state.terms_of(1) == terms[0] and len(journal_state.state.closed["alpha-meo"]) == 1
    )
