"""A rolling window counts what a list of times would."""

from collections import Counter

from hypothesis import given, seed
from hypothesis import strategies as st

from pearlgate.engine.risk.rates import Counts, Window

SPAN = 10


@seed(16)
@given(st.lists(st.tuples(st.sampled_from([0, 0, 1, 3, 9, 10, 25]), st.booleans(), st.booleans())))
def test_a_message_counts_for_one_span(steps):
    counts, times, now = Counts(), [], 1000
    window = Window("test", SPAN, counts)
    for later, sends, is_journaled in steps:
        now += later
        times = [each for each in times if each > now - SPAN]
        assert window.count(now) == len(times)
        if sends:
            window.add(now)
            times.append(now)
            assert counts.windows == [window]
            assert window.ends_at() == times[0] + SPAN
        moments = sorted(Counter(times).items())
        assert (window.rows(True), window.rows(False)) == (moments, moments[-1:])
        if is_journaled:
            window.changed, counts.windows = False, []
