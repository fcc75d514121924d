"""What we hold true of stock FIX 4.2, against QuickFIX's dictionary of it."""

from xml.etree import ElementTree

import pytest

from pearlgate.protocols.fix import names, tags
from pearlgate.protocols.fix_fields import DATA_TAGS
from support.quickfix_engine import STOCK_DICTIONARY


@pytest.fixture(scope="module")
def stock():
    return ElementTree.parse(STOCK_DICTIONARY)


@pytest.fixture(scope="module")
def fields(stock):
    return {int(field.get("number")): field for field in stock.findall("fields/field")}


def values_of(field):
    return {value.get("enum") for value in field}


def test_tags(fields):
    assert set(fields) == set(names.TAGS)
    assert max(fields) == tags.LAST_STOCK_TAG


def test_message_types(stock):
    assert {m.get("msgtype") for m in stock.findall("messages/message")} == set(names.MESSAGES)


def test_data_tags_and_their_lengths(fields):
    data = {tag for tag, field in fields.items() if field.get("type") == "DATA"}
    assert set(DATA_TAGS.values()) == data
    for length, tag in DATA_TAGS.items():
        assert fields[length].get("name").startswith(fields[tag].get("name") + "Len")


def test_values(fields):
    assert {tag: values_of(fields[tag]) for tag in tags.STOCK_VALUES} == tags.STOCK_VALUES


def test_every_tag_with_values_beyond_the_stock_ones_is_listed(fields):
    for tag in set(tags.FIELDS) & set(fields) - set(tags.STOCK_VALUES):
        if stock_values := values_of(fields[tag]):
            assert set(tags.FIELDS[tag].values) <= stock_values, tag


def test_standard_tags_keep_their_names(fields):
    for tag in set(tags.FIELDS) & set(fields):
        assert tags.FIELDS[tag].name == fields[tag].get("name")
