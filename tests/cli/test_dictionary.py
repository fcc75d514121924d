"""`pearlgate dictionary`."""

from xml.etree import ElementTree


async def test_the_dictionary_goes_to_standard_output_or_a_file(pearlgate, tmp_path):
    printed = await pearlgate("dictionary")
    root = ElementTree.fromstring(printed.stdout)
    assert (printed.returncode, root.tag, root.get("major"), root.get("minor")) == (
        0,
        "fix",
        "4",
        "2",
    )
    assert set("ADFG89j") <= {message.get("msgtype") for message in root.iter("message")}
    assert (await pearlgate("dictionary", "-o", "PEARL42.xml")).stdout == ""
    assert (tmp_path / "PEARL42.xml").read_text() == printed.stdout


async def test_a_file_that_cannot_be_written(pearlgate):
    result = await pearlgate("dictionary", "-o", "absent/PEARL42.xml")
    assert result.returncode == 1 and "absent/PEARL42.xml: cannot write" in result.stderr
