"""The data dictionary lists Pearl's tags for each message."""

from xml.etree import ElementTree

import pytest

from pearlgate.protocols.fix.dictionary import data_dictionary

# Pearl's layouts, plus HandlInst (21) on requests. `*` is required.
LAYOUTS = {
    "header": "8* 9* 35* 34* 49* 52* 56* 43 50 57 97 115 116 122 128 129",
    "trailer": "10*",
    "A": "98* 108* 95 96 141 553 554",
    "0": "112",
    "1": "112*",
    "2": "7* 16*",
    "3": "45* 372 373 371 58",
    "4": "36* 123",
    "5": "58",
    "D": "11* 38* 40* 54* 55* 59* 60* 528* 1 18 44 76 110 111 114 126 211 5700 7699 7928 7947 8020 "
    "9110 9303 9400 9478 9479 9481 9482 9483 9485 21",
    "F": "11* 55* 60* 41 37 38 54 21",
    "G": "11* 38* 41* 54* 55* 60* 18 40 44 59 110 111 114 126 528 5700 21",
    "8": "11* 14* 17* 20* 37* 39* 54* 55* 60* 150* 151* 1 18 31 32 38 40 41 44 58 59 76 103 110 "
    "111 126 198 211 382 375 9375 378 528 1003 1138 5700 7699 8020 9303 9400 9479 9481 9483 9484 "
    "9485 9528 9687 9688 9690 9730 9882",
    "9": "11* 37* 39* 58* 102* 434* 41 9687 9688",
    "j": "45* 372* 379* 380* 58",
    "UCC": "20* 17* 1003* 9021* 37* 11* 42* 60* 55* 54* 31* 32* 1 9730 9882 9687 9688",
}


@pytest.mark.parametrize("part", LAYOUTS)
def test_layout(part):
    root = ElementTree.fromstring(data_dictionary())
    numbers = {field.get("name"): field.get("number") for field in root.findall("fields/field")}
    element = root.find(part if len(part) > 3 else f"messages/message[@msgtype='{part}']")
    listed = [
        numbers[field.get("name")] + "*" * (field.get("required") == "Y")
        for field in element.findall(".//*")
    ]
    assert sorted(listed) == sorted(LAYOUTS[part].split())
