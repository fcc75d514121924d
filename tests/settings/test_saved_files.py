"""Each way to save the files gives the same configuration, or a message that names the cause."""

import pytest

from pearlgate.errors import UserError
from pearlgate.journal.tables.setups import setup_row
from pearlgate.settings.load import load_configuration
from support.config import write_config
from support.samples import INPUTS

SYMBOLS = "symbol,close,adv\nNA,12.50,55000000\nTRUE,0.125,1000\nBRK.B,410.00,\n"
EUROPEAN = SYMBOLS.replace(",", ";").replace(".", ",").replace("BRK,B", "BRK.B")


def loaded(path):
    return setup_row(load_configuration(path))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "cp1251", "cp932"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = write_config(tmp_path, symbols=SYMBOLS)
    plain = loaded(path)
    title = {"cp1251": "Бумаги", "cp932": "銘柄表"}.get(encoding, "Cotées")
    path.write_text(f"# {title}\n{path.read_text()}", encoding, newline=newline)
    (tmp_path / "symbols.csv").write_text(f"{title}\n{SYMBOLS}", encoding, newline=newline)
    assert loaded(path) == plain


@pytest.mark.parametrize(
    "text",
    [
        EUROPEAN,
        EUROPEAN.replace("55000000", "55.000.000").replace("1000", "1\xa0000"),
        SYMBOLS.replace("55000000", '"55,000,000"'),
        SYMBOLS.replace("symbol,close,adv", "Symbol,CLOSE,Adv"),
        "\n" + SYMBOLS.replace("\n", "\n\n,,\n"),
        "Our symbols;;\n;;\n" + EUROPEAN,
    ],
)
def test_layouts_of_the_symbol_list(tmp_path, text):
    symbols = load_configuration(write_config(tmp_path, symbols=text)).directory.symbols
    assert [(s.ticker, s.close, s.adv) for s in symbols[:2]] == [
        ("NA", 12_500_000, 55_000_000),
        ("TRUE", 125_000, 1000),
    ]
    assert [(s.ticker, s.close) for s in symbols[2:]] == [("BRK.B", 410_000_000)]


@pytest.mark.parametrize(
    ("line", "encoding", "said"),
    [
        ('symbols = "cotées.csv"', "cp1252", "in a code page, so save it as UTF-8"),
        ('symbols = "銘柄表"', "cp932", "in a code page, so save it as UTF-8"),
        ("seed =\xa01", "utf-8", "no-break space"),
        ("comp_id = \u201cEPRL\u201d", "utf-8", "curly quotes"),
        ("route_timeout_seconds = 1,5", "utf-8", "with a point, not a comma"),
        ("max_open_orders = 250,000", "utf-8", "no comma, point or space between its thousands"),
        ("max_open_orders = 1.000.000", "utf-8", "between its thousands"),
        ('collar_dollars = "$1"', "utf-8", 'no dollar sign: write "1"'),
        ('collar_dollars = "0,5"', "utf-8", "a comma may only separate thousands"),
        (r'symbols = "D:\data\list.csv"', "utf-8", "a backslash starts an escape"),
        ("strict_member_api = True", "utf-8", "true or false, in small letters"),
        ("comp_id = EPRL", "utf-8", "go in quotes"),
        ("seed: 1", "utf-8", "key = value"),
        ("; a comment", "utf-8", "a comment starts with #"),
        ("seed = 01", "utf-8", "no leading zero"),
        ("[exchange]", "utf-8", "may appear only once"),
        ("Seed = 1", "utf-8", "did you mean 'seed'"),
        ("", "utf-16-le", "UTF-16 with no byte order mark"),
    ],
)
def test_a_toml_file_that_cannot_be_read_names_the_cause(tmp_path, line, encoding, said):
    path = write_config(tmp_path)
    path.write_text(path.read_text().replace("[exchange]", f"[exchange]\n{line}"), encoding)
    with pytest.raises(UserError, match=said):
        load_configuration(path)


@pytest.mark.parametrize(
    ("name", "said"),
    [("thousands", 'with no comma: write "250000"'), ("windows-path", "a backslash starts an")],
)
def test_the_comma_and_the_backslash_are_named(name, said):
    with pytest.raises(UserError, match=said):
        load_configuration(INPUTS / f"config-{name}.toml")


def test_a_backslash_that_toml_takes_for_a_tab_is_named(tmp_path):
    path = tmp_path / "exchange.toml"
    text = (INPUTS / "config-windows-path.toml").read_text()
    path.write_text(text.replace(r"C:\Users\me\symbols", r"data\tickers"))
    with pytest.raises(UserError, match=r"there is no file .*; in double quotes a backslash"):
        load_configuration(path)


def test_a_code_page_in_a_cell_is_named(tmp_path):
    path = write_config(tmp_path)
    (tmp_path / "symbols.csv").write_text("symbol,adv\nA,1\xa0000\n", "cp1252")
    with pytest.raises(UserError, match=r"line 2, column adv: .* in a code page"):
        load_configuration(path)
