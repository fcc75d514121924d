"""Working by the word gives what Python's own methods would."""

from hypothesis import given, seed
from hypothesis import strategies as st
from librt.strings import BytesWriter

from pearlgate.protocols.words import counted, index_of, write_digits, write_text

SHORT = st.binary(max_size=7)


def as_counted(data):
    return counted(int.from_bytes(data, "little"), len(data))


@seed(16)
@given(SHORT, st.integers(0, 2**64 - 1) | st.integers(0, 10**9), SHORT)
def test_digits_go_between_two_words(before, value, after):
    out = BytesWriter()
    write_digits(out, as_counted(before), value, as_counted(after))
    assert out.getvalue() == b"%s%d%s" % (before, value, after)


@seed(16)
@given(st.lists(st.binary(max_size=40)))
def test_latin_1_texts_follow_one_another(texts):
    out = BytesWriter()
    for text in texts:
        write_text(out, text.decode("latin1"))
    assert out.getvalue() == b"".join(texts)


@seed(16)
@given(st.lists(st.sampled_from([0, 1, 2, 128, 129, 255]), max_size=30), st.integers(0, 30))
def test_a_byte_is_found_among_its_neighbours(codes, start):
    data, start = bytes([*codes, 1]), min(start, len(codes))
    assert index_of(data, 1, start) == data.index(1, start)
