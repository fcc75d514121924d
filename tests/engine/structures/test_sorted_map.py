"""A sorted map answers as a sorted dict would."""

from hypothesis import given, seed
from hypothesis import strategies as st

from pearlgate.engine.model.prices import UNBOUNDED
from pearlgate.engine.structures.sorted_map import SortedMap

KEYS = st.integers(-6, 6) | st.sampled_from([-UNBOUNDED - 1, -UNBOUNDED, UNBOUNDED])


@seed(16)
@given(st.lists(st.tuples(KEYS, KEYS, KEYS), max_size=60))
def test_every_question_after_every_change(steps):
    ours, model = SortedMap(), {}
    for changed, key, high in steps:
        if model.pop(changed, None):
            ours.remove(changed)
        else:
            model[changed] = ours.add(changed, f"at {changed}")
        keys = sorted(model)
        from_top = [model[each] for each in reversed(keys)]
        assert ours.keys() == keys
        assert [ours.from_top(place) for place in range(len(keys) + 1)] == [*from_top, None]
        assert ours.top_key == max(keys, default=-UNBOUNDED)
        assert ours.find(key) == model.get(key)
        assert ours.below(key) == model.get(max([k for k in keys if k < key], default=None))
        assert ours.above(key) == [model[each] for each in reversed(keys) if each > key]
        assert ours.between(key, high) == [each for each in keys if key < each <= high]
